"""What a run found, with the means to save it and to look at it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ramsopt._base.names import suggest
from ramsopt.core.chart import Chart
from ramsopt.errors import InputError
from ramsopt.results.document import document_of
from ramsopt.results.record import RunRecord
from ramsopt.results.saved import Saved
from ramsopt.results.saving import replace_files, write_report
from ramsopt.results.sheets import evaluations_sheet, front_sheet
from ramsopt.results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Result(RunRecord):
    """The feasible, non-dominated `front` of all that was evaluated, and one recommendation.

    `Study.run` returns it. `RunRecord`, its base, describes the further fields.

    Attributes
    ----------
    status : {"optimal", "finished", "infeasible", "interrupted"}
        "optimal" only where it is proved that no candidate is missing from the front.
    front : list of Solution
        Best in the first objective first.
    recommended : int or None
        The index of `best` in `front`.
    baselines : dict of str to Solution
        The problem's own candidates, to compare with.
    nearest_misses : list of Solution
        Where nothing is feasible, the candidates that come closest.
    evaluations, failed : int
        How many candidates were evaluated, and how many of those failed.
    robustness : dict or None
        With uncertain inputs: `meets_limits`, `stays_best`, `metrics`, `drivers` and more.
    notes : list of str
        What the user should know.

    Examples
    --------
    >>> from ramsopt import Study
    >>> rows = {"pump": ["small", "large", "old"], "cost": [5, 9, 10], "life": [4, 12, 3]}
    >>> problem = {
    ...     "name": "table", "rows": rows, "key": "pump", "minimize": ["cost"], "maximize": ["life"]
    ... }
    >>> result = Study(problem, weights={"cost": 1, "life": 3}).run()
    >>> [solution.candidate["pump"] for solution in result.front]
    ['small', 'large']
    >>> result.best.metrics
    {'cost': 9.0, 'life': 12.0}
    """

    @property
    def best(self) -> Solution | None:
        """The recommended solution, or None when nothing is feasible."""
        return None if self.recommended is None else self.front[self.recommended]

    @property
    def fragile(self) -> list[str]:
        """Each reason why the recommendation could easily have been another, as a sentence."""
        return list(self.saved.document["fragile"])

    @property
    def steps(self) -> list[dict[str, Any]]:
        """From the cheapest candidate upwards, what each step along the front costs and buys."""
        return list(self.saved.document["steps"])

    @property
    def charts(self) -> dict[str, Chart]:
        """Every picture of the report, by name."""
        from ramsopt.report.pictures import all_charts

        return all_charts(self.saved)

    @cached_property
    def saved(self) -> Saved:
        """The result as its files hold it, which is all that its displays go by."""
        return Saved(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """Give the content of `result.json`.

        Returns
        -------
        dict
            Strict JSON, in which infinity is the text "inf".
        """
        return document_of(self)

    def to_dataframe(self, rows: Literal["front", "evaluations"] = "front") -> Any:
        """Give the columns of `front.csv` or `evaluations.csv`.

        Parameters
        ----------
        rows : {"front", "evaluations"}, default "front"

        Returns
        -------
        pandas.DataFrame

        Raises
        ------
        InputError
            If `rows` is another word.
        """
        if rows == "front":
            return front_sheet(self.saved).to_dataframe()
        if rows == "evaluations":
            return evaluations_sheet(self).to_dataframe()
        raise InputError(f"There are no rows {rows!r}. Choose from: front, evaluations.")

    def save(self, folder: str | Path, *, report: bool = True) -> list[Path]:
        """Write `result.json`, the CSV files, `result.xlsx` and `report.html`.

        Parameters
        ----------
        folder : str or Path
            It is made if need be. An earlier result in it is replaced.
        report : bool, default True
            Whether to write `report.html`, which takes longest.

        Returns
        -------
        list of Path
            The files that were written.

        Raises
        ------
        InputError
            If that would replace an input, or a file that is not from an earlier run.
        RamsoptError
            If a file cannot be written.
        """
        paths = replace_files(self.saved, Path(folder), self.inputs, evaluations_sheet(self))
        if report:
            from ramsopt.report.page import render_page_or_error

            paths.append(write_report(render_page_or_error(self.saved), Path(folder)))
        return paths

    def plot(self, name: str | None = None, ax: Axes | None = None) -> Any:
        """Draw one of `charts`.

        Parameters
        ----------
        name : str, optional
            By default, the first chart.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        InputError
            If there is no chart of that name.
        """
        charts = self.charts
        if name is None:
            name = next(iter(charts), "front")
        if not isinstance(name, str) or name not in charts:
            raise InputError(f"There is no chart {name!r}. {suggest(name, charts)}")
        return charts[name].plot(ax)

    def _repr_html_(self) -> str:
        from ramsopt.report.page import notebook_view

        return notebook_view(self.saved)
