"""What a run found, and how sure it is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from ramsopt.decision.choice import choose
from ramsopt.decision.front import find_front
from ramsopt.decision.noise import Doubts
from ramsopt.errors import InputError, suggest
from ramsopt.interfaces.evaluator import Basis
from ramsopt.interfaces.optimizer import Feedback, Optimizer
from ramsopt.interfaces.problem import Explanation
from ramsopt.output import jsonable, save
from ramsopt.report.document import document_of
from ramsopt.report.explanations import ask, explain_candidate
from ramsopt.report.saved import Saved
from ramsopt.report.sheets import evaluations_sheet, front_sheet
from ramsopt.spaces import Floats
from ramsopt.task import Task

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ramsopt.chart import Chart

Status = Literal["optimal", "finished", "infeasible", "interrupted"]
_MOST_MISSES = 5
_MOST_FAILURES = 5
_TOLD = Basis("estimate", "as told to the study, which cannot know their noise")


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
    """For a nearest miss: each limit, whether it is `met`, and the `distance` to it."""
    focus_share: float | None = None
    """On the front: the same share, of the weightings in the study's focus."""
    efficiency: dict[str, Any] | None = None
    """Recommended or shortlisted: its synthesized efficiency's `mean`, `worst` and `curve`."""
    undecided: list[str] | None = None
    """The limits that sampling noise leaves open, and "dominance" if it leaves that open."""

    @staticmethod
    def of(candidate: Any, names: Sequence[str], values: Floats, stderr: Floats) -> Solution:
        errors = zip(names, stderr.tolist(), strict=True)
        return Solution(
            candidate,
            dict(zip(names, values.tolist(), strict=True)),
            {name: error for name, error in errors if not math.isnan(error)},
        )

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

    @property
    def best(self) -> Solution | None:
        """The recommended solution, or None when nothing is feasible."""
        return None if self.recommended is None else self.front[self.recommended]

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        return document_of(self)

    def save(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Write `result.json`, the CSV files and, if `report`, `report.html`."""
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


def conclude(
    task: Task,
    *,
    optimizer: Optimizer,
    started: bool,
    proved: bool,
    noise_free: bool,
    interrupted: bool,
) -> Result:
    history, evaluated = task.history, task.feedback()
    positions = find_front(evaluated)
    choice = choose(evaluated.losses[positions], task.goal.preferences)
    doubts, recommended = Doubts(task, positions), choice.recommended
    front = [
        replace(_solution(task, doubts, position), **rating)
        for position, rating in zip(positions.tolist(), choice.ratings, strict=True)
    ]
    complete = (proved or len(history) == task.space.size) and not history.errors
    status: Status = "optimal" if complete and noise_free else "finished"
    if interrupted or not front:
        status = "interrupted" if interrupted else "infeasible"
    names = task.goal.names
    told = not noise_free and (task.evaluator is None or task.evaluator.noise_free)
    said = {}
    if recommended is not None:
        said = explain_candidate(task, history.candidates[positions[recommended]])
    if started:
        said |= ask("optimizer", optimizer.explain)
    notes = [*choice.notes, *doubts.notes(), *(n for part in said.values() for n in part.notes)]
    return Result(
        problem=task.problem.name,
        evaluator=task.evaluator.name if task.evaluator else None,
        optimizer=optimizer.name,
        seed=task.request.seed,
        status=status,
        evaluations=len(history),
        failed=len(history.errors),
        complete=complete,
        recommended=recommended,
        front=front,
        explanation=said.pop("problem", None),
        baselines={
            name: _solution(task, doubts, position)
            for name, row in task.problem.baselines().items()
            if (position := int(history.find(row[None])[0])) >= 0 and position not in history.errors
        },
        nearest_misses=[] if front else _nearest_misses(task, doubts, evaluated),
        failures=[
            {"candidate": task.space.decode(history.candidates[i]), "message": history.errors[i]}
            for i in sorted(history.errors)[:_MOST_FAILURES]
        ],
        notes=notes,
        findings=said,
        task=task,
        front_positions=positions,
        shortlist=choice.shortlist,
        bases=dict.fromkeys(names, _TOLD) if told else bases_of(task, names),
        doubts=doubts,
    )


def bases_of(task: Task, names: Sequence[str]) -> dict[str, Basis]:
    bases = {}
    for name in names:
        # As with explanations, a fault in a description must not cost the search.
        with suppress(Exception):
            basis = task.evaluator and task.evaluator.basis(task.problem, name)
            if isinstance(basis, Basis):
                bases[name] = basis
    return bases


def _solution(task: Task, doubts: Doubts, position: int) -> Solution:
    history = task.history
    candidate = task.space.decode(history.candidates[position])
    values, stderr = history.values[position], history.stderr[position]
    solution = Solution.of(candidate, task.goal.names, values, stderr)
    return replace(solution, undecided=doubts.open.get(position))


def _nearest_misses(task: Task, doubts: Doubts, evaluated: Feedback) -> list[Solution]:
    order = np.lexsort([*evaluated.losses.T[::-1], evaluated.violation])[:_MOST_MISSES]
    misses = []
    for position in order[np.isfinite(evaluated.violation[order])].tolist():
        miss = _solution(task, doubts, position)
        excesses = [(limit, limit.excess(miss.metrics[limit.metric])) for limit in task.goal.limits]
        limits = [asdict(limit) | {"met": by <= 0, "distance": abs(by)} for limit, by in excesses]
        misses.append(replace(miss, limits=limits))
    return misses
