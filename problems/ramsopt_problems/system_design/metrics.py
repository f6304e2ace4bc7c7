"""The built-in metrics and the user's own, as performance functions of the network.

With T for the horizon, and sums over the components:

- cost is that of the whole fleet, as `costs.py` defines it
- availability = E[time in which the top is up] / T
- maintainability = sum(E[failures by T] * P(repair time <= threshold)) / sum(E[failures by T]),
  which is the share of the failures whose repair takes no longer than the threshold
- unavailability = P(the top is down at T)
- long_run_unavailability = the share of the time in which the top is down, in the long run
- unreliability = P(the top has been down at any time up to T)
- mttf = E[time until the top is first down]
- each of the study's totals = sum(copies * the component's figure)

All but the cost are those of one system. A function's rewards are summed over the fleet.

Nothing is solved here. A `Measure` only describes the figure, and an evaluator computes it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from ramsopt import InputError, Metric, same_name
from ramsopt_plugins.ctbn import (
    Combined,
    Condition,
    InState,
    LongRun,
    Measure,
    OnEntry,
    OnTransition,
    PerStay,
    Prescribed,
    Probability,
    Reached,
    TimeToReach,
    Total,
)
from ramsopt_problems.system_design.costs import has_prices, parts_of_cost
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.options import Reward, SystemDesignOptions
from ramsopt_problems.system_design.system import Design

_LONG_RUN = "long_run_unavailability"
BUILT_IN: tuple[Metric, ...] = (
    Metric("cost", "min", probability=False),
    Metric("availability", "max", probability=True),
    Metric("maintainability", "max", probability=True),
    Metric("unavailability", "min", on_request=True, probability=True),
    Metric("unreliability", "min", on_request=True, probability=True),
    Metric("mttf", "max", on_request=True, probability=False),
    Metric(_LONG_RUN, "min", on_request=True, probability=True),
)
_RESERVED_NAMES = {
    *("horizon", "fixed_cost", "production_cost", "repair_cost"),
    *(metric.name for metric in BUILT_IN if metric.name != _LONG_RUN),
}
_YIELDING_NAMES = ("fleet", "preventive_cost", "spare_cost", "crew_cost", _LONG_RUN)
"""A formula can use these too, but a function or a total of the same name takes their place."""
_ROUNDING = 1e-12


class DesignMetrics:
    """Which metrics the inputs support, and each design's measure of them.

    Attributes
    ----------
    metrics : list of Metric
        The built-in metrics that the inputs support, then the totals and the user's functions.
    unavailable : dict of str to str
        The other built-in metrics, each with the inputs that it needs.
    """

    def __init__(self, network: SystemNetwork) -> None:
        self._network = network
        self._options = network.system.options
        self._maintained = [
            (component, component.counter)
            for component in network.components
            if component.counter and component.counts_for_maintainability
        ]
        self.unavailable = self._find_unavailable()
        self._check_names_of_totals()
        self._formula_names = {name: self._names_in(name) for name in self._options.functions}
        self._order = self._function_order()
        self.metrics = [
            _adapt_to_study(metric, self._options)
            for metric in BUILT_IN
            if metric.name
            not in {*self.unavailable, *self._options.totals, *self._options.functions}
        ]
        self.metrics += [
            Metric(name, "min", unit, probability=False)
            for name, unit in network.system.totals.items()
        ]
        on_request = self._names_on_request()
        self.metrics += [
            Metric(name, function.direction, function.unit, on_request=name in on_request)
            for name, function in self._options.functions.items()
        ]

    def _find_unavailable(self) -> dict[str, str]:
        unavailable = {}
        if not has_prices(self._network):
            unavailable["cost"] = "production_cost, repair_cost or fixed_cost"
        if not self._maintained:
            unavailable["maintainability"] = "a repair_threshold, and repair rates"
        elif self._options.repair_threshold is None:
            unavailable["maintainability"] = "a repair_threshold"
        curves = [part for part in self._network.ctbn.parts if isinstance(part, Prescribed)]
        for part in reversed(curves):
            need = f"a history, and the formula of {part.name!r} gives only its probability"
            unavailable |= dict.fromkeys(["mttf", _LONG_RUN], need)
            if not part.never_returns:
                unavailable["unreliability"] = need
        return unavailable

    def _check_names_of_totals(self) -> None:
        taken = {*_RESERVED_NAMES, *self._options.functions}
        for name in self._options.totals:
            if same_name(name, taken) in taken:
                raise InputError(
                    f"problem.totals: {name!r} is the name of a metric or a function. Rename the "
                    "column."
                )

    def _names_on_request(self) -> set[str]:
        """The metrics that are slow. A function is so if it needs simulation, or a slow metric."""
        on_request = {metric.name for metric in BUILT_IN if metric.on_request}
        on_request -= {_LONG_RUN}.intersection([*self._options.totals, *self._order])
        if not self._order:
            return on_request
        measures = self.measures(self._network.system.baseline)
        for name in self._order:
            key = f"problem.functions.{name}"
            needs_simulation = self._network.ctbn.needs_simulation(measures[name], key)
            if needs_simulation or on_request.intersection(self._formula_names[name].values()):
                on_request.add(name)
        return on_request

    def _names_in(self, name: str) -> dict[str, str]:
        """The names in a function's formula, each with its spelling where it is defined."""
        functions = self._options.functions
        formula = functions[name].formula
        if formula is None:
            return {}
        try:
            used_names = Combined(formula, {}).names
        except InputError as error:
            raise InputError(f"problem.functions.{name}: {error}") from None
        known = {*_RESERVED_NAMES, *functions, *self._options.totals}
        known.update([name for name in _YIELDING_NAMES if same_name(name, known) not in known])
        return {used: same_name(used, known) for used in used_names}

    def _function_order(self) -> list[str]:
        """The user's functions, each after those that its formula uses."""
        functions = self._options.functions
        for name in functions:
            if name in _RESERVED_NAMES and name not in self.unavailable:
                raise InputError(f"problem.functions.{name}: that name is taken. Choose another.")
        before = {name: sorted(used.values()) for name, used in self._formula_names.items()}
        try:
            order = list(TopologicalSorter(before).static_order())
        except CycleError as error:
            cycle = " -> ".join(error.args[1])
            raise InputError(f"problem.functions: the formulas form a cycle: {cycle}.") from None
        return [name for name in order if name in functions]

    def measures(self, design: Design) -> dict[str, Measure]:
        """The measure of each metric, and of everything else that a formula can name."""
        ctbn = self._network.ctbn
        top = self._network.system.top
        up_states = [state for state in ctbn.states(top) if state not in ctbn.down_states(top)]
        times = {"up": InState({top: up_states}), "down": InState(top)}
        measures: dict[str, Measure] = {
            # Both times keep their relative accuracy, and so the share does near 0 and near 1.
            "availability": Combined("up / (up + down)", times),
            "unavailability": Probability(top),
            "unreliability": Reached(top),
            "mttf": TimeToReach(top),
            _LONG_RUN: LongRun(top),
            "horizon": self._options.horizon,
            "fleet": self._options.fleet,
        }
        if "cost" not in self.unavailable:
            parts = parts_of_cost(self._network, design)
            measures |= parts
            measures["cost"] = Total(list(parts.values()))
        for name in self._options.totals:
            figures = [component.figures(design) for component in self._network.components]
            measures[name] = math.fsum(each.total(name) for each in figures)
        if "maintainability" not in self.unavailable:
            measures["maintainability"] = self._maintainability(design)
        for name in self._order:
            measures[name] = self._user_function(name, measures)
        return measures

    def _user_function(self, name: str, earlier: dict[str, Measure]) -> Measure:
        function = self._options.functions[name]
        measure: Measure
        if function.formula is None:
            measure = Total(
                [term for reward in function.rewards for term in _reward_measures(reward)]
            )
            if self._options.fleet > 1:
                parts: dict[str, Measure] = {"fleet": self._options.fleet, "mean": measure}
                measure = Combined("fleet * mean", parts)
        else:
            as_written = {
                written: earlier[defined]
                for written, defined in self._formula_names[name].items()
                if defined in earlier
            }
            measure = Combined(function.formula, earlier | as_written)
        if function.average:
            return Combined("total / time", {"total": measure, "time": self._options.horizon})
        return measure

    def _maintainability(self, design: Design) -> Measure:
        timely = []
        failures = []
        for component, counter in self._maintained:
            share = share_in_time(component.figures(design), self._options.repair_threshold or 0)
            timely.append(counter.per_failure(share))
            failures.append(counter.per_failure())
        # Where nothing fails, no repair is late: the comparison then turns 0 / 0 into 1 / 1.
        formula = "(timely + (failures <= 0)) / (failures + (failures <= 0))"
        return Combined(formula, {"timely": Total(timely), "failures": Total(failures)})


def share_in_time(figures: Figures, threshold: float) -> float:
    """The probability that a repair, once it has begun, takes no longer than the threshold."""
    mean_repairs = (figures.repair_rate or 0) * threshold
    spread = figures.value("repair_spread")
    if math.isinf(spread) or not mean_repairs:
        return -math.expm1(-mean_repairs)
    if not spread:
        # A repair that takes just the threshold is in time, however 1 / mttr was rounded.
        return float(mean_repairs >= 1 - _ROUNDING)
    score = math.log(mean_repairs) / spread + spread / 2
    return math.erfc(-score / math.sqrt(2)) / 2


def _adapt_to_study(metric: Metric, options: SystemDesignOptions) -> Metric:
    """A built-in metric in the study's units."""
    if metric.name == "cost":
        return replace(metric, unit=options.currency)
    if metric.name == "mttf":
        return replace(metric, unit=options.time_unit)
    if metric.name == "availability":
        return replace(metric, uptime_over=(options.horizon, options.time_unit))
    if metric.name == "unavailability" and options.fault_tree:
        # The probability of the top event is what a fault tree is drawn for.
        return replace(metric, on_request=False)
    return metric


def _reward_measures(reward: Reward) -> Iterator[Measure]:
    condition: Condition = reward.when or {}
    if reward.per_time is not None:
        yield InState(condition, reward.per_time)
    if reward.on_entry is not None:
        yield OnEntry(condition, reward.on_entry)
    if reward.per_stay is not None:
        yield PerStay(condition, reward.per_stay)
    if reward.node and reward.source and reward.target and reward.on_transition is not None:
        yield OnTransition(reward.node, reward.source, reward.target, reward.on_transition)
