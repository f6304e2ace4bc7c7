"""What a study wants: objectives, limits and weights, checked against the problem's metrics."""

import copy
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ramsopt._base.formatting import list_names
from ramsopt._base.names import same_keys, same_name, suggest
from ramsopt.core.confidence import ConfidenceLimit, Constraint
from ramsopt.core.problem import Metric, Problem
from ramsopt.decision.gauge import ROUNDING, Gauge
from ramsopt.decision.limits import Limit
from ramsopt.decision.preferences import Preferences
from ramsopt.decision.scaling import Scaling, scale_front
from ramsopt.errors import InputError, PluginError
from ramsopt.options.model import Options
from ramsopt.spaces import Floats, Space
from ramsopt.units.limits import limit_in_unit

_EQUALITY_TOLERANCE = 1e-4
"""As a share of the wanted value, or as it stands where that is 0."""


class _GoalSpec(Options):
    objectives: tuple[str, ...]
    constraints: dict[str, Constraint]


class Goal:
    """Turns metric values into the losses and violations that an optimizer minimizes.

    A study makes it, and an optimizer finds it as `task.goal`.

    Parameters
    ----------
    problem : Problem
    objectives, constraints, weights, decision : optional
        As for `Study`.

    Attributes
    ----------
    known : dict of str to Metric
        All of the problem's metrics.
    names : tuple of str
        The metrics that are computed, in the order of the columns of `History.values`.
    objectives : tuple of str
        In the order of the columns of `losses`.
    limits : tuple of Limit
        One for each end of each constraint. For a constraint with a `confidence`, there is one on
        a metric that the study adds at the end of `names`: the quantile that has to meet it.
    confidence_limits : tuple
        The constraints that have a `confidence`, in the order of their added metrics.
    weights : dict of str to float
        Of the objectives. They sum to 1.
    combine : str
        How the objectives' desirabilities are combined into one score.
    preferences : object
        The whole of the study's ``[decision]`` table.
    accuracy : float
        The relative error within which two values count as equal.
    gauges : dict
        For each metric, how its values are compared. `objective_gauges` has the objectives'.
    probabilities : set of str
        The metrics that are declared to lie between 0 and 1.
    notes : list of str

    Raises
    ------
    InputError
        If an objective or a constraint names no metric, or is malformed.
    PluginError
        If the problem has no proper `space` or `metrics`.

    Examples
    --------
    >>> import numpy as np
    >>> from ramsopt import Goal
    >>> from ramsopt_problems.custom import Custom
    >>> problem = Custom(choices={"pump": ["a", "b"]}, minimize=["cost"], maximize=["life"])
    >>> goal = Goal(problem, constraints={"cost": {"max": 100}})
    >>> goal.names
    ('cost', 'life')
    >>> values = np.array([[80.0, 5.0], [150.0, 9.0]])
    >>> goal.losses(values).tolist()
    [[80.0, -5.0], [150.0, -9.0]]
    >>> goal.violation(values).tolist()
    [0.0, 0.5]
    """

    def __init__(
        self,
        problem: Problem,
        objectives: Sequence[str] | None = None,
        constraints: Mapping[str, Mapping[str, float | str]] | None = None,
        weights: Mapping[str, float] | None = None,
        decision: Mapping[str, Any] | None = None,
    ) -> None:
        self._problem_notes = problem.notes
        self.known = _metrics_by_name(problem)
        if objectives is None:
            objectives = _default_objectives(problem)
        converted = self._in_own_units(constraints or {})
        spec = _GoalSpec.parse({"objectives": objectives, "constraints": converted})
        self.objectives = self.check_names(spec.objectives, "objectives")
        self._check_objectives()
        ranges = same_keys(spec.constraints, self.known)
        equality_notes = _widen_equalities(ranges, problem.space)
        self.confidence_limits = tuple(
            ConfidenceLimit(_limits_of(name, ends), ends.confidence)
            for name, ends in ranges.items()
            if ends.confidence is not None
        )
        added_limits = {one.metric: [one.limit] for one in self.confidence_limits}
        self.limits = tuple(
            limit
            for name, ends in ranges.items()
            for limit in added_limits.get(name) or _limits_of(name, ends)
        )
        for one in self.confidence_limits:
            self.known[one.name] = one.added_metric(self.known[one.metric])
        self.adopt_accuracy(ROUNDING)

        self.preferences = Preferences(self.objective_gauges, self.known, decision, weights)
        self.weights = self.preferences.weights
        self.combine = self.preferences.combine
        self.notes = [*self.preferences.notes, *equality_notes]

        requested = {*self.objectives, *ranges, *(one.name for one in self.confidence_limits)}
        self.names = tuple(
            name
            for name, metric in self.known.items()
            if name in requested or not metric.on_request
        )
        self._objective_columns = [self.names.index(name) for name in self.objectives]
        self._signs = np.array([gauge.sign for gauge in self.objective_gauges], float)

    def losses(self, values: Floats) -> Floats:
        """Pick the objectives, and turn the sign of those that are maximized.

        Parameters
        ----------
        values : ndarray of shape (n_candidates, len(names))
            A row of NaN is a failed evaluation.

        Returns
        -------
        ndarray of shape (n_candidates, len(objectives))
            Smaller is better. The losses of a failure are infinite.
        """
        losses = values[:, self._objective_columns] * self._signs
        return np.where(np.isnan(losses), np.inf, losses)

    def violation(self, values: Floats) -> Floats:
        """Sum how far each candidate is beyond the limits, each as a share of its limit.

        Parameters
        ----------
        values : ndarray of shape (n_candidates, len(names))
            A row of NaN is a failed evaluation.

        Returns
        -------
        ndarray of shape (n_candidates,)
            0 where every limit is met. It is infinite only for a failure.
        """
        total = np.zeros(len(values))
        with np.errstate(over="ignore"):
            for limit in self.limits:
                excess = limit.excess(values[:, self.names.index(limit.metric)])
                size_of_limit = abs(limit.limit) or 1
                total += np.maximum(excess, 0) / size_of_limit
        has_failed = np.isnan(values[:, 0])
        finite_total = np.minimum(total, np.finfo(float).max)
        return np.where(has_failed, np.inf, finite_total)

    def scale(self, front: Floats) -> Scaling:
        """Find the scale and the weights by which the study would choose from a front.

        Parameters
        ----------
        front : ndarray of shape (n_candidates, len(objectives))
            Losses.

        Returns
        -------
        Scaling
        """
        return scale_front(front, self.objective_gauges, self.preferences)

    def check_names(self, names: Iterable[str], where: str) -> tuple[str, ...]:
        """Spell the names of metrics as the problem does.

        Parameters
        ----------
        names : iterable of str
        where : str
            The key that holds them, for the error.

        Returns
        -------
        tuple of str

        Raises
        ------
        InputError
            If one is not a metric.
        """
        names = tuple(same_name(name, self.known) for name in names)
        for name in names:
            if name not in self.known:
                # A problem may have said why it lacks the metric.
                reasons = [note for note in self._problem_notes if _lacks(note, name)]
                advice = reasons[0] if reasons else suggest(name, self.known)
                raise InputError(f"{where}: unknown metric {name!r}. {advice}")
        return names

    def adopt_accuracy(self, accuracy: float) -> None:
        """Count values as equal that agree to the evaluator's accuracy. The study calls this.

        Parameters
        ----------
        accuracy : float
            A relative error.
        """
        self.accuracy = accuracy
        self.gauges = {
            name: Gauge(name, metric.direction, metric.unit, metric.probability, accuracy)
            for name, metric in self.known.items()
        }
        self.probabilities = {name for name, metric in self.known.items() if metric.probability}
        self.objective_gauges = [self.gauges[name] for name in self.objectives]
        self.limits = tuple(limit.judged_by(self.gauges[limit.metric]) for limit in self.limits)
        self.confidence_limits = tuple(
            replace(one, ends=tuple(end.judged_by(self.gauges[one.metric]) for end in one.ends))
            for one in self.confidence_limits
        )

    def at_stated_inputs(self, margins: Sequence[float] | None = None) -> "Goal":
        """Copy this goal, with each constraint that has a `confidence` as a plain one.

        Parameters
        ----------
        margins : sequence of float, optional
            How far to tighten each of `confidence_limits`. An empty sequence drops them all.

        Returns
        -------
        Goal
            It has none of the added metrics.
        """
        if not self.confidence_limits:
            return self
        if margins is None:
            margins = [0.0] * len(self.confidence_limits)
        plain_limits: dict[str, list[Limit]] = {one.name: [] for one in self.confidence_limits}
        for one, margin in zip(self.confidence_limits, margins, strict=False):
            plain_limits[one.name] = one.tightened(margin)
        goal = copy.copy(self)
        goal.confidence_limits = ()
        goal.names = self.names[: -len(plain_limits)]
        goal.known = {name: one for name, one in self.known.items() if name not in plain_limits}
        goal.limits = tuple(
            plain for limit in self.limits for plain in plain_limits.get(limit.metric, [limit])
        )
        return goal

    def _in_own_units(self, constraints: Any) -> Any:
        """Limits such as "$130k" and "95%" as numbers. Whatever is malformed stays as it is."""
        if not isinstance(constraints, Mapping):
            return constraints
        converted = dict(constraints)
        for name, ends in constraints.items():
            if not (isinstance(name, str) and isinstance(ends, Mapping)):
                continue
            (metric_name,) = self.check_names([name], "constraints")
            unit = self.known[metric_name].unit
            converted[name] = dict(ends)
            for side, limit in ends.items():
                if isinstance(limit, str) and same_name(side, ["confidence"]) != "confidence":
                    converted[name][side] = limit_in_unit(limit, unit, f"constraints.{name}.{side}")
        return converted

    def _check_objectives(self) -> None:
        if not self.objectives:
            raise InputError("objectives: name at least one metric to minimize or maximize.")
        for name, count in Counter(self.objectives).items():
            if count > 1:
                raise InputError(f"objectives: {name!r} is listed more than once.")
            if self.known[name].direction is None:
                raise InputError(
                    f"objectives: {name!r} has no direction, so it can only be constrained. "
                    "Have the problem minimize or maximize it."
                )


def _default_objectives(problem: Problem) -> Sequence[str]:
    if problem.objectives:
        return problem.objectives
    return [metric.name for metric in problem.metrics if metric.direction and not metric.on_request]


def _lacks(note: str, metric: str) -> bool:
    opening = note.partition(", which")[0].replace(",", "")
    return opening.startswith("There ") and " no metric" in opening and metric in opening.split()


def _widen_equalities(ranges: dict[str, Constraint], space: Space) -> list[str]:
    """Turn each `min = max` into a narrow band, as real variables would never hit one value."""
    notes = []
    for name, ends in ranges.items():
        wanted = ends.min
        if wanted is None or wanted != ends.max:
            continue
        tolerance = ends.tolerance
        if tolerance is None:
            if space.size < math.inf:
                continue
            tolerance = _EQUALITY_TOLERANCE * (abs(wanted) or 1)
            notes.append(
                f"{name} counts as equal to {wanted:,.15g} within {tolerance:.6g}. "
                f"To change that, set constraints.{name}.tolerance."
            )
        band = {"min": wanted - tolerance, "max": wanted + tolerance}
        ranges[name] = ends.model_copy(update=band)
    return notes


def _limits_of(name: str, ends: Constraint) -> tuple[Limit, ...]:
    limits = []
    if ends.min is not None:
        limits.append(Limit(name, "min", ends.min))
    if ends.max is not None:
        limits.append(Limit(name, "max", ends.max))
    return tuple(limits)


def _metrics_by_name(problem: Problem) -> dict[str, Metric]:
    for attribute in ("space", "metrics"):
        # Not `hasattr(problem, ...)`, which would hide an AttributeError inside a property.
        if not hasattr(type(problem), attribute) and attribute not in vars(problem):
            raise PluginError(f"The problem {problem.name!r} does not set `{attribute}`.")
    if not isinstance(problem.space, Space):
        raise PluginError(f"The space of the problem {problem.name!r} is not a ramsopt.Space.")
    if not all(isinstance(metric, Metric) for metric in problem.metrics):
        raise PluginError(f"The metrics of {problem.name!r} must be a list of ramsopt.Metric.")
    counts = Counter(metric.name for metric in problem.metrics)
    repeated = [name for name, count in counts.items() if count > 1]
    if repeated:
        raise InputError(
            f"problem: each metric may be listed once. Repeated: {list_names(repeated)}."
        )
    return {metric.name: metric for metric in problem.metrics}
