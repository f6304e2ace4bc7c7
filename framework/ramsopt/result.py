"""What a run found, and how sure it is."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ramsopt.decision.noise import STANDARD_ERRORS, Doubts
from ramsopt.errors import InputError, suggest
from ramsopt.interfaces.evaluator import Basis
from ramsopt.interfaces.problem import Explanation
from ramsopt.output import jsonable, save
from ramsopt.report.document import document_of
from ramsopt.report.saved import Saved
from ramsopt.report.sheets import evaluations_sheet, front_sheet
from ramsopt.spaces import Floats
from ramsopt.task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ramsopt.chart import Chart

Status = Literal["optimal", "finished", "infeasible", "interrupted"]


@dataclass(frozen=True)
class Solution:
    """A candidate with its metrics, in the user's signs and units."""

    candidate: Any
    metrics: dict[str, float]
    stderr: dict[str, float]
    desirability: float | None = None
    """On the front: from 0 to 1 at the study's weights."""
    weight_share: float | None = None
    """On the front: the share of all weightings under which this one is best."""
    limits: list[dict[str, Any]] | None = None
    """Recommended or a nearest miss: each limit, its `verdict`, and the `distance` to it."""
    focus_share: float | None = None
    """On the front: the same share, of the weightings in the study's focus."""
    efficiency: dict[str, Any] | None = None
    """Recommended or shortlisted: its synthesized efficiency's `mean`, `worst` and `curve`."""
    undecided: list[str] | None = None
    """The limits that sampling noise leaves open, and "dominance" if it leaves that open."""
    chosen_on: dict[str, dict[str, float]] | None = None
    """Where the figures are from fresh samples: the `metrics` and `stderr` that the choice used."""
    interval: dict[str, list[float]] | None = None
    """For each metric with a standard error above 0, the ends of its 95% interval."""

    @staticmethod
    def of(
        candidate: Any,
        names: Sequence[str],
        values: Floats,
        stderr: Floats,
        probabilities: Collection[str] = (),
    ) -> Solution:
        """`probabilities` names the metrics whose intervals stop at 0 and 1."""
        metrics = dict(zip(names, values.tolist(), strict=True))
        pairs = zip(names, stderr.tolist(), strict=True)
        errors = {name: error for name, error in pairs if not math.isnan(error)}
        intervals = {}
        for name, error in errors.items():
            if error > 0:
                low = metrics[name] - STANDARD_ERRORS * error
                high = metrics[name] + STANDARD_ERRORS * error
                if name in probabilities:
                    low = max(low, 0.0)
                    high = min(high, 1.0)
                intervals[name] = [low, high]
        return Solution(candidate, metrics, errors, interval=intervals or None)

    def to_dict(self) -> dict[str, Any]:
        return {key: jsonable(value) for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Result:
    """The feasible, non-dominated `front` of all that was evaluated, and one recommendation."""

    problem: str
    evaluator: str | None
    optimizer: str
    seed: int
    status: Status
    evaluations: int
    failed: int
    complete: bool
    """Whether the search has covered the space, or proved that it need not."""
    recommended: int | None
    front: list[Solution] = field(repr=False)
    explanation: Explanation | None = field(repr=False)
    baselines: dict[str, Solution] = field(repr=False)
    nearest_misses: list[Solution] = field(repr=False)
    failures: list[dict[str, Any]] = field(repr=False)
    """The first few failed candidates, each with its `message`."""
    notes: list[str] = field(repr=False)
    task: Task = field(repr=False, compare=False)
    front_positions: NDArray[np.intp] = field(repr=False, compare=False)
    """Where the front's candidates are in `task.history`."""
    inputs: tuple[Path, ...] = field(default=(), repr=False, compare=False)
    findings: dict[str, Explanation] = field(default_factory=dict, repr=False, compare=False)
    """What the `evaluator` and the `optimizer` had to add, under those keys."""
    source: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """What is needed to repeat the run."""
    shortlist: list[int] = field(default_factory=list, repr=False)
    """Indices of the front's robust candidates, largest share first."""
    bases: dict[str, Basis] = field(default_factory=dict, repr=False, compare=False)
    """What kind of figure each metric is, where that is known."""
    doubts: Doubts | None = field(default=None, repr=False, compare=False)
    weights: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    """As they were applied: the study's, or those that its prices amount to."""
    cross_check: str | None = field(default=None, repr=False, compare=False)
    """Where bounds rank the candidates: whether sampling "confirmed" or "overruled" that ranking,
    or it is "unconfirmed"."""
    unknown_noise: list[str] = field(default_factory=list, repr=False, compare=False)
    """The metrics that are sampled, but have no standard error."""
    fallback: Solution | None = field(default=None, repr=False, compare=False)
    """Where a limit of the recommended candidate is undecided: the best that surely meets all."""
    tables: list[dict[str, Any]] = field(default_factory=list, repr=False, compare=False)
    """An account of how each input table was read."""

    @property
    def fragile(self) -> list[str]:
        """Each reason why the recommendation could easily have been another, as a sentence."""
        return list(self.saved.document["fragile"])

    @property
    def steps(self) -> list[dict[str, Any]]:
        """From the cheapest candidate upwards, what each step along the front costs and buys."""
        return list(self.saved.document["steps"])

    @property
    def best(self) -> Solution | None:
        """The recommended solution, or None when nothing is feasible."""
        return None if self.recommended is None else self.front[self.recommended]

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        return document_of(self)

    def save(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Write `result.json`, the CSV files, `result.xlsx` and, if `report`, `report.html`."""
        return save(self, Path(folder), report)

    @cached_property
    def saved(self) -> Saved:
        """The result as its files hold it, which is all that its displays go by."""
        return Saved(self.to_dict())

    @property
    def charts(self) -> dict[str, Chart]:
        """Every picture of the report, by name."""
        from ramsopt.report.pictures import all_charts

        return all_charts(self.saved)

    def plot(self, name: str | None = None, ax: Axes | None = None) -> Any:
        """Draw one of `charts`, by default the first, and return the axes."""
        charts = self.charts
        name = next(iter(charts), "front") if name is None else name
        if not isinstance(name, str) or name not in charts:
            raise InputError(f"There is no chart {name!r}. {suggest(name, charts)}")
        return charts[name].plot(ax)

    def to_dataframe(self, rows: Literal["front", "evaluations"] = "front") -> Any:
        """A pandas DataFrame with the columns of `front.csv` or `evaluations.csv`."""
        if rows not in ("front", "evaluations"):
            raise InputError(f"There are no rows {rows!r}. Choose from: front, evaluations.")
        sheet = front_sheet(self.saved) if rows == "front" else evaluations_sheet(self)
        return sheet.to_dataframe()

    def _repr_html_(self) -> str:
        from ramsopt.report.page import notebook_view

        return notebook_view(self.saved)
