"""What is decided, and what is measured."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from ramsopt.core.chart import Chart
from ramsopt.core.component import Component
from ramsopt.errors import InputError
from ramsopt.spaces import Row, Space
from ramsopt.tables import Column, Table
from ramsopt.uncertain.inputs import Survey, UncertainInputs, waiting_survey
from ramsopt.units import Units

if TYPE_CHECKING:
    from ramsopt.core.task import Task


@dataclass(frozen=True)
class Metric:
    """A figure that is measured for each candidate.

    Parameters
    ----------
    name : str
    direction : {"min", "max"}, optional
        Which way is better. Without it, the metric can be constrained, but not optimized.
    unit : str, optional
        It is shown with the values, and a limit in another unit is converted to it.
    on_request : bool, default False
        Compute it only when an objective, a constraint or the user names it.
    probability : bool, optional
        Whether it is a probability or a share, from 0 to 1. By default its name and values tell.
    uptime_over : (float, str), optional
        For an availability: the horizon and its unit of time, to state differences as downtime.

    Raises
    ------
    InputError
        If `direction` is another word.

    Examples
    --------
    >>> from ramsopt import Metric
    >>> Metric("cost", "min", "EUR").unit
    'EUR'
    """

    name: str
    direction: Literal["min", "max"] | None = None
    unit: str = ""
    on_request: bool = False
    probability: bool | None = None
    uptime_over: tuple[float, str] | None = None

    def __post_init__(self) -> None:
        if self.direction not in ("min", "max", None):
            raise InputError(
                f"The direction of {self.name!r} must be 'min', 'max' or None, "
                f"not {self.direction!r}."
            )


@dataclass(frozen=True)
class Explanation:
    """What a component has to say about the recommended candidate, or about the search.

    Parameters
    ----------
    summary : str
        The decision in one sentence.
    tables : mapping of str to a sequence of rows, optional
        Each row maps column names to values. Each table is saved as `<name>.csv`.
    notes : sequence of str, optional
        Warnings about this candidate, which join the result's notes.
    charts : sequence of Chart, optional
        Pictures for the report.
    data : mapping, optional
        Plain values for programs, which go into `result.json` alone.
    guarantee : str, optional
        A sentence that provably bounds how much better any other candidate can be.
    details : str, optional
        Further sentences. They stand below the first screen.
    units : mapping, optional
        By table and column, the units for the headers in `result.xlsx`.

    Examples
    --------
    >>> from ramsopt import Explanation
    >>> order = [{"part": "fan", "count": 3, "cost": 120}]
    >>> Explanation("Fit 3 fans.", tables={"order": order}).summary
    'Fit 3 fans.'
    """

    summary: str
    tables: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    guarantee: str = ""
    details: str = ""
    units: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


class Problem(Component):
    """A `space` of candidates and their `metrics`, both set in the class or in `setup`.

    Further methods are capabilities: a plugin declares a `Protocol`, and serves any problem that
    has its methods. For example, `compute(batch)` gets the evaluator `direct`.

    A study calls `setup` first, `baselines` before the search, and `explain` after it.

    Attributes
    ----------
    space : Space
        The candidates.
    metrics : sequence of Metric
        What is measured for each candidate.
    objectives : sequence of str
        For a study that names none. By default, each metric with a direction and not on request.
    default_constraints : mapping
        Limits that belong to the problem, such as ``{"mass": {"max": 90}}``. A study's own limit
        on the same metric replaces one.

    Examples
    --------
    >>> from ramsopt import Integer, Metric, Problem, Study, Variables
    >>> class Coolers(Problem):
    ...     space = Variables({"fans": Integer(1, 8)})
    ...     metrics = [Metric("cost", "min"), Metric("reliability", "max")]
    ...
    ...     def compute(self, batch):
    ...         fans = batch[:, 0]
    ...         return {"cost": 40 * fans, "reliability": 1 - 0.3**fans}
    >>> limits = {"reliability": {"min": 0.99}}
    >>> Study(Coolers(), objectives=["cost"], constraints=limits).run().best.candidate
    {'fans': 4}
    """

    kind = "problem"

    space: Space
    metrics: Sequence[Metric]
    objectives: Sequence[str] = ()
    default_constraints: Mapping[str, Mapping[str, float | str]] = MappingProxyType({})

    @cached_property
    def uncertain_inputs(self) -> UncertainInputs:
        """For a `setup` that takes priors from ``[uncertain]``, or varies inputs of its own."""
        return self._uncertain_inputs

    @cached_property
    def _uncertain_inputs(self) -> UncertainInputs:
        # Apart from `uncertain_inputs`, because a subclass may keep something else under that name.
        return UncertainInputs(self.options, waiting_survey() or Survey(entries=None))

    def _table_from(
        self, source: Any, columns: Sequence[Column], units: Units, read: Callable[[], Table]
    ) -> Table:
        if "_uncertain_inputs" not in vars(self):
            survey = waiting_survey()
            if survey is None:
                return read()
            self._uncertain_inputs = UncertainInputs(self.options, survey)
        return self._uncertain_inputs._read(source, columns, units, read)

    def baselines(self) -> Mapping[str, Row]:
        """Name the candidates to compare with. A run starts with them.

        Returns
        -------
        mapping of str to ndarray of shape (width,)
            The encoded candidates, with the default one first.
        """
        return {"baseline": self.space.baseline()}

    def describe_candidate(self, row: Row) -> str:
        """Put a candidate in one line of the user's words, as tables and sentences name it.

        Parameters
        ----------
        row : ndarray of shape (width,)
            The encoded candidate.

        Returns
        -------
        str
        """
        return self.space.describe(row)

    def explain(self, row: Row, task: Task) -> Explanation:
        """Describe the recommended candidate. An exception becomes a note in the result.

        Parameters
        ----------
        row : ndarray of shape (width,)
            The encoded candidate.
        task : Task
            The study. Its `history` has the candidate's values.

        Returns
        -------
        Explanation
        """
        return Explanation(self.describe_candidate(row))
