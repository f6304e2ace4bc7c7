"""The evaluators `ctbn-exact` and `ctbn-simulation`."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from ramsopt import (
    Basis,
    Batch,
    Evaluator,
    Explanation,
    Floats,
    InputError,
    Measurements,
    Problem,
    Request,
    Row,
    Task,
)
from ramsopt_plugins.ctbn.capability import HasCtbn, HasCtbnCases, Model
from ramsopt_plugins.ctbn.exact.limits import MOST_STATES, RENEWAL_TOLERANCE, TOLERANCE
from ramsopt_plugins.ctbn.model.copies import Copies
from ramsopt_plugins.ctbn.model.measures import InState, LongRun
from ramsopt_plugins.ctbn.model.nodes import Condition
from ramsopt_plugins.ctbn.model.prescribed import Prescribed
from ramsopt_plugins.ctbn.model.support import needs_renewal_equation
from ramsopt_plugins.ctbn.network import RUNS, Estimates
from ramsopt_plugins.ctbn.options import SimulationOptions

_MOST_NODES_IN_A_CHEAP_GROUP = 12
_CHEAP_BATCH_SIZE = 16
_NODES_IN_A_SEARCH = 300_000
"""By default, an exact search evaluates designs with about this many nodes in all."""
_SMALLEST_DEFAULT_BUDGET = 2000


_EVENTS_BY_DEFAULT = 1e7
"""By default, a large fleet gets the runs that make about this many events."""
_FEWEST_DEFAULT_RUNS = 30
_EVENTS_IN_A_SEARCH = 1e9
"""By default, a search on a fleet evaluates designs with about this many events in all."""
_SMALLEST_FLEET_BUDGET = 200


@dataclass(frozen=True)
class Profile:
    """The share of each period in which a condition holds, as `CtbnEvaluator.profile` gives it.

    Attributes
    ----------
    means : ndarray of shape (periods,)
        The expected shares.
    stderr : ndarray of shape (periods,), or None
        Their standard errors, from the spread between runs. None where they are exact.
    by_run : ndarray of shape (runs, periods), or None
        The fleet's shares in each simulated history. None where nothing was simulated.

    Examples
    --------
    >>> from ramsopt import Request
    >>> from ramsopt_plugins.ctbn import Copies, CtbnExact, Model, Network
    >>> model = Model(Network([Copies("pump", 0.01, 0.09)]), horizon=1000, measures={})
    >>> CtbnExact().profile(model, "pump", [0, 500, 1000], Request((), seed=1)).means.round(3)
    array([0.098, 0.1  ])
    """

    means: Floats
    stderr: Floats | None = None
    by_run: Floats | None = None


class CtbnEvaluator(Evaluator):
    """The base class of the evaluators for a problem with the capability `HasCtbn`.

    A problem's `explain` may call `measure` for figures beyond its metrics.
    """

    batch_size = 1

    @classmethod
    def mismatch(cls, problem: Problem) -> str | None:
        return None if isinstance(problem, HasCtbn) else "it has no `ctbn` method"

    @abstractmethod
    def measure(self, model: Model, request: Request) -> Estimates:
        """Compute all the measures of a model.

        Parameters
        ----------
        model : Model
            The network, the horizon and the measures.
        request : Request
            It gives the random numbers of a simulation. Its list of metrics is not used.

        Returns
        -------
        Estimates

        Raises
        ------
        InputError
            If a measure is not valid, or the model is beyond a limit of this evaluator.
        """

    def profile(
        self, model: Model, condition: Condition, edges: ArrayLike, request: Request
    ) -> Profile:
        """Compute the share of each period in which a condition holds.

        Parameters
        ----------
        model : Model
            Only its network is used.
        condition : Condition
            What is asked about.
        edges : array_like of shape (periods + 1,)
            The rising times at which the periods start and end.
        request : Request
            It gives the random numbers of a simulation.

        Returns
        -------
        Profile

        Raises
        ------
        InputError
            If an argument is not valid, or the model is beyond a limit of this evaluator.
        """
        return Profile(model.network.shares(condition, edges))

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        by_candidate = []
        for row in batch:
            model = cast(HasCtbn, problem).ctbn(row)
            requested = {
                name: measure for name, measure in model.measures.items() if name in request.metrics
            }
            by_candidate.append(self.measure(replace(model, measures=requested), request))
        values: dict[str, list[float]] = {}
        stderr: dict[str, list[float]] = {}
        for name in by_candidate[0].values:
            values[name] = [estimates.values[name] for estimates in by_candidate]
            if any(name in estimates.stderr for estimates in by_candidate):
                stderr[name] = [estimates.stderr.get(name, 0.0) for estimates in by_candidate]
        return Measurements(values, stderr)


class CtbnExact(CtbnEvaluator):
    """Solves each independent group of nodes apart, and joins them through the gates.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.ctbn import CtbnExact
    >>> parts = [{"component": "pump", "failure_rate": 0.01, "repair_rate": 0.09}]
    >>> problem = {"name": "system-design", "components": parts, "top": "pump", "horizon": 1000}
    >>> result = Study(problem, evaluator=CtbnExact()).run()
    >>> round(result.best.metrics["availability"], 4)
    0.901
    """

    name = "ctbn-exact"
    fits = (
        f"any problem with a method `ctbn(row)`, in coupled groups of up to {MOST_STATES:,} states"
    )
    relative_error = TOLERANCE

    if TYPE_CHECKING:

        def __init__(self) -> None: ...

    @classmethod
    def preference(cls, problem: Problem) -> float | None:
        try:
            _check_sizes(problem)
        except InputError:
            return None
        return 100

    @classmethod
    def lacks(cls, problem: Problem) -> Mapping[str, str]:
        reasons: dict[str, str] = {}
        for model in _telling_models(problem):
            for name, measure in model.measures.items():
                # This also checks the measure, under its own name.
                model.network.needs_simulation(measure, name)
                reason = model.network.why_simulated(measure)
                if reason:
                    reasons.setdefault(name, reason)
        return reasons

    def adapt(self, problem: Problem) -> None:
        models = _telling_models(problem)
        if _tolerance(models) != TOLERANCE:
            self.relative_error = _tolerance(models)
        group_sizes = [len(group) for group in models[0].network.groups()]
        # A batch size of 1 tells the optimizers that each design is costly.
        is_cheap = max(group_sizes, default=0) <= _MOST_NODES_IN_A_CHEAP_GROUP
        self.batch_size = _CHEAP_BATCH_SIZE if is_cheap else 1
        # Even when its groups are already solved, a design takes time in proportion to its nodes.
        affordable_designs = _NODES_IN_A_SEARCH // max(sum(group_sizes), 1)
        budget = max(affordable_designs, _SMALLEST_DEFAULT_BUDGET)
        self.default_budget = min(budget, Evaluator.default_budget)

    def prepare(self, problem: Problem) -> None:
        _check_sizes(problem)

    def basis(self, problem: Problem, metric: str) -> Basis:
        return _exact_basis(self.relative_error)

    def measure(self, model: Model, request: Request) -> Estimates:
        values = model.network.solve(model.measures, model.horizon)
        return Estimates(values, stderr={}, events=0)


class CtbnSimulation(CtbnEvaluator):
    """Samples histories of the network, with the same random numbers for every candidate.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.ctbn import CtbnSimulation
    >>> parts = [{"component": "pump", "failure_rate": 0.01, "repair_rate": 0.09}]
    >>> problem = {"name": "system-design", "components": parts, "top": "pump", "horizon": 1000}
    >>> result = Study(problem, evaluator=CtbnSimulation(runs=500)).run()
    >>> round(result.best.metrics["availability"], 2)
    0.9
    """

    name = "ctbn-simulation"
    fits = "any problem with a method `ctbn(row)`"
    noise_free = False
    default_budget = 1000
    enumerable = 1000
    Options: TypeAlias = SimulationOptions
    options: SimulationOptions
    _fleet_runs: int | None = None
    """What takes the place of the default runs, for a fleet that would need too many events."""
    _estimated: frozenset[str] = frozenset()
    """The metrics that have no exact form in some designs, though they may have one in others."""

    if TYPE_CHECKING:

        def __init__(
            self, *, runs: int = ..., max_events: int = ..., solve_exactly: bool | None = ...
        ) -> None: ...

    @classmethod
    def preference(cls, problem: Problem) -> float:
        return 50

    @property
    def _solves_exactly(self) -> bool:
        if self.options.solve_exactly is None:
            return self.is_default
        return self.options.solve_exactly

    def adapt(self, problem: Problem) -> None:
        models = _telling_models(problem)
        if self._solves_exactly:
            self.relative_error = _tolerance(models)
        if self._solves_exactly and len(models) > 1:
            self._estimated = frozenset(CtbnExact.lacks(problem))
        events = max(_fleet_events(model) for model in models)
        if "runs" not in self.options.model_fields_set and events * RUNS > _EVENTS_BY_DEFAULT:
            self._fleet_runs = max(int(_EVENTS_BY_DEFAULT / events), _FEWEST_DEFAULT_RUNS)
        affordable_designs = int(_EVENTS_IN_A_SEARCH / (events * self._runs or 1))
        if affordable_designs < self.default_budget:
            self.default_budget = max(affordable_designs, _SMALLEST_FLEET_BUDGET)

    @property
    def _runs(self) -> int:
        return self._fleet_runs or self.options.runs

    def fingerprint(self) -> dict[str, Any]:
        # The options alone do not show that the default has turned exact solving on.
        fingerprint = super().fingerprint()
        if self._solves_exactly:
            fingerprint["solve_exactly"] = True
        if self._fleet_runs:
            fingerprint["runs"] = self._fleet_runs
        return fingerprint

    def basis(self, problem: Problem, metric: str) -> Basis:
        models = _telling_models(problem)
        if isinstance(models[0].measures.get(metric), LongRun):
            return _exact_basis(_tolerance(models))
        may_solve = self._solves_exactly and metric not in self._estimated
        if may_solve and all(m.network.can_solve(m.measures[metric], m.horizon) for m in models):
            return _exact_basis(self.relative_error)
        return Basis("estimate", f"from {self._runs:,} simulated histories")

    def measure(self, model: Model, request: Request) -> Estimates:
        return model.network.simulate(
            model.measures,
            model.horizon,
            runs=self._runs,
            seed=int(request.rng().integers(2**63)),
            max_events=self.options.max_events,
            solve_exactly=self._solves_exactly,
        )

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        measured = super().evaluate(problem, batch, request)
        # A design that was solved after all has no error, which is not an unknown error.
        no_errors = {name: np.zeros(len(batch)) for name in self._estimated & {*measured.values}}
        return replace(measured, stderr={**no_errors, **measured.stderr})

    def profile(
        self, model: Model, condition: Condition, edges: ArrayLike, request: Request
    ) -> Profile:
        network = model.network
        by_run = network.sample_shares(
            condition,
            edges,
            runs=self._runs,
            seed=int(request.rng().integers(2**63)),
            max_events=self.options.max_events,
        )
        if self._solves_exactly and network.can_solve(InState(condition), model.horizon):
            return Profile(network.shares(condition, edges), by_run=by_run)
        stderr = by_run.std(axis=0, ddof=1) / np.sqrt(len(by_run))
        return Profile(by_run.mean(axis=0), stderr, by_run)

    def explain(self, row: Row, task: Task) -> Explanation:
        return Explanation(
            f"Each candidate was simulated {self._runs:,} times, with the same random "
            "numbers. Four times the runs would halve the standard errors. An error that rests on "
            "few events is widened, so that two of them to each side are still a 95% interval."
        )


def _telling_models(problem: Problem) -> list[Model]:
    """Return the models that stand for all candidates before a search: the baseline's first."""
    rows = [problem.space.baseline()]
    if isinstance(problem, HasCtbnCases):
        rows += [row for row in problem.ctbn_cases() if (row != rows[0]).any()]
    return [cast(HasCtbn, problem).ctbn(row) for row in rows]


def _check_sizes(problem: Problem) -> None:
    for model in _telling_models(problem):
        model.network.check_size(model.measures)


def _tolerance(models: Sequence[Model]) -> float:
    parts = [part for model in models for part in model.network.parts]
    for part in parts:
        is_renewed = isinstance(part, Copies) and needs_renewal_equation(part)
        if is_renewed or isinstance(part, Prescribed):
            return RENEWAL_TOLERANCE
    return TOLERANCE


def _exact_basis(tolerance: float) -> Basis:
    return Basis("exact", f"solved to a relative tolerance of {tolerance:g}")


def _fleet_events(model: Model) -> float:
    """About how many events one run has, if it must follow a whole fleet. Otherwise 0."""
    parts = [part for part in model.network.parts if isinstance(part, Copies)]
    if model.network.fleet == 1 or not any(part.crew or part.lead_time for part in parts):
        return 0.0
    jobs = 0.0
    for part in parts:
        jobs += part.quantity * model.horizon * (part.failure_rate + 1 / part.replace_at)
    # A job has a start and an end, and to set up a part takes about as long as both.
    return 2 * (jobs + len(parts)) * model.network.fleet
