"""The six metrics and the user's own, as performance functions of the network."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from ramsopt import InputError, Metric, same_name
from ramsopt_plugins.ctbn import (
    Combined,
    Condition,
    InState,
    Measure,
    OnEntry,
    OnTransition,
    PerStay,
    Probability,
    Reached,
    TimeToReach,
    Total,
)
from ramsopt_problems.system_design.options import Reward, SystemDesignOptions
from ramsopt_problems.system_design.system import Component, System

BUILT_IN: tuple[Metric, ...] = (
    Metric("cost", "min", probability=False),
    Metric("availability", "max", probability=True),
    Metric("maintainability", "max", probability=True),
    Metric("unavailability", "min", on_request=True, probability=True),
    Metric("unreliability", "min", on_request=True, probability=True),
    Metric("mttf", "max", on_request=True, probability=False),
)
_PARTS_OF_COST = ("fixed_cost", "production_cost", "repair_cost")
_TAKEN = {"horizon", *_PARTS_OF_COST, *(metric.name for metric in BUILT_IN)}


class Measures:
    """Which metrics the inputs support, and each design's measure of them."""

    def __init__(self, system: System, options: SystemDesignOptions) -> None:
        self._system, self._options = system, options
        self._timed = [(c, c.tally) for c in system.components if c.tally and c.is_timed]
        variants = [figures for c in system.components for figures in c.variants.values()]
        prices = [price for one in variants for price in (one.production_cost, one.repair_cost)]
        self.left_out: dict[str, str] = {}
        """The built-in metrics whose inputs are missing, each with what it needs."""
        if all(price is None for price in [*prices, options.fixed_cost]):
            self.left_out["cost"] = "production_cost, repair_cost or fixed_cost"
        if options.repair_threshold is None or not self._timed:
            self.left_out["maintainability"] = "a repair_threshold, and repair rates"
        self._uses = {name: self._names_in(name) for name in options.functions}
        self._order = self._function_order()
        self.metrics = [_adapted(m, options) for m in BUILT_IN if m.name not in self.left_out]
        measures = self.of({name: next(iter(own)) for name, own in system.alternatives.items()})
        costly = {metric.name for metric in BUILT_IN if metric.on_request}
        for name in self._order:
            needs = system.network.needs_simulation(measures[name], f"problem.functions.{name}")
            if needs or costly.intersection(self._uses[name].values()):
                costly.add(name)
        self.metrics += [
            Metric(name, function.direction, function.unit, on_request=name in costly)
            for name, function in options.functions.items()
        ]

    def _names_in(self, name: str) -> dict[str, str]:
        """The names in a function's formula, each with its spelling where it is defined."""
        functions = self._options.functions
        if (formula := functions[name].formula) is None:
            return {}
        try:
            return {n: same_name(n, {*_TAKEN, *functions}) for n in Combined(formula, {}).names}
        except InputError as error:
            raise InputError(f"problem.functions.{name}: {error}") from None

    def _function_order(self) -> list[str]:
        functions = self._options.functions
        for name in functions:
            if name in _TAKEN and name not in self.left_out:
                raise InputError(f"problem.functions.{name}: that name is taken. Choose another.")
        before = {name: sorted(own.values()) for name, own in self._uses.items()}
        try:
            order = list(TopologicalSorter(before).static_order())
        except CycleError as error:
            cycle = " -> ".join(error.args[1])
            raise InputError(f"problem.functions: the formulas form a cycle: {cycle}.") from None
        return [name for name in order if name in functions]

    def of(self, design: Mapping[str, str]) -> dict[str, Measure]:
        system, options, top = self._system, self._options, self._system.top
        states = system.network.states(top)
        up = [state for state in states if state not in system.network.down_states(top)]
        times = {"up": InState({top: up}), "down": InState(top)}
        found: dict[str, Measure] = {
            # Both times keep their relative accuracy, and so the share does near 0 and near 1.
            "availability": Combined("up / (up + down)", times),
            "unavailability": Probability(top),
            "unreliability": Reached(top),
            "mttf": TimeToReach(top),
            "horizon": options.horizon,
        }
        if "cost" not in self.left_out:
            costs = [self.costs(design, component) for component in system.components]
            found["fixed_cost"] = options.fixed_cost or 0.0
            found["production_cost"] = math.fsum(production for production, _ in costs)
            found["repair_cost"] = Total([repairs for _, repairs in costs])
            found["cost"] = Total([found[name] for name in _PARTS_OF_COST])
        if "maintainability" not in self.left_out:
            found["maintainability"] = self._maintainability(design)
        for name in self._order:
            function = options.functions[name]
            measure: Measure = Total([m for reward in function.rewards for m in _rewards(reward)])
            if function.formula is not None:
                spelt = {n: found[own] for n, own in self._uses[name].items() if own in found}
                measure = Combined(function.formula, found | spelt)
            if function.average:
                measure = Combined("total / time", {"total": measure, "time": options.horizon})
            found[name] = measure
        return found

    def costs(self, design: Mapping[str, str], component: Component) -> tuple[float, Measure]:
        """The production cost of a component's copies, and the cost of their repairs."""
        figures = component.figures(design)
        production = figures.copies * (figures.production_cost or 0.0)
        if not component.tally:
            return production, 0.0
        return production, component.tally.per_repair(figures.repair_cost or 0.0)

    def _maintainability(self, design: Mapping[str, str]) -> Measure:
        timely = []
        failures = []
        for component, tally in self._timed:
            repair_rate = component.figures(design).repair_rate or 0
            exposure = repair_rate * (self._options.repair_threshold or 0)
            timely.append(tally.per_failure(-math.expm1(-exposure)))
            failures.append(tally.per_failure())
        # Where nothing fails, no repair is late.
        share = "(timely + (failures <= 0)) / (failures + (failures <= 0))"
        return Combined(share, {"timely": Total(timely), "failures": Total(failures)})


def _adapted(metric: Metric, options: SystemDesignOptions) -> Metric:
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


def _rewards(reward: Reward) -> Iterator[Measure]:
    condition: Condition = reward.when or {}
    kinds = ((InState, reward.per_time), (OnEntry, reward.on_entry), (PerStay, reward.per_stay))
    yield from (kind(condition, value) for kind, value in kinds if value is not None)
    if reward.node and reward.source and reward.target and reward.on_transition is not None:
        yield OnTransition(reward.node, reward.source, reward.target, reward.on_transition)
