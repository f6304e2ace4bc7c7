"""Lists and solves the options of each block, and says how the metrics follow from them.

The cost and the totals are sums over the blocks, and maintainability is a ratio of two sums. The
other metrics are products: of the probabilities at the horizon, of having never been down, and for
availability of the probabilities at the points of one quadrature rule that serves every design.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ramsopt import Floats, Integer, Real, Variables, list_names
from ramsopt_plugins.ctbn import Crew, Measure, Network, Total
from ramsopt_plugins.modules import (
    Decomposition,
    Module,
    Parallel,
    Product,
    Ratio,
    Series,
    Sum,
)
from ramsopt_problems.system_design.costs import component_costs
from ramsopt_problems.system_design.metrics import share_in_time
from ramsopt_problems.system_design.modules.blocks import Arrangement, Block, BlockTree
from ramsopt_problems.system_design.modules.coupling import Cluster
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.system import Design

_PRODUCTS = ("availability", "unavailability", "unreliability")
_MOST_OPTIONS = 20_000
"""Of all blocks together. Each takes about as long as a small design."""
_MOST_JUMPS_TIMES_OPTIONS = 500_000
"""Each jump of an availability, at planned work, adds some points to every option's curve."""
_TIMELY = "\0timely repairs"
_FAILURES = "\0failures"
_ACCURACY = 2e-9
_ROUGH_ACCURACY = 1e-5
_SECONDS_PER_DESIGN = 1e-3
_SECONDS_PER_COMPONENT = 1e-4
_SECONDS_PER_POINT = 5e-8


def why_not_modular(network: SystemNetwork, space: Variables, metrics: Sequence[str]) -> str | None:
    system = network.system
    for name in metrics:
        is_built_in = name in ("cost", "maintainability", *_PRODUCTS)
        if name in system.options.functions or not (is_built_in or name in system.totals):
            return f"{name} is no sum or product over independent components"
    for choice in system.choices:
        if isinstance(choice.variable, Real):
            return f"{choice.key} is a range with no step"
    blocks = BlockTree(network, "unreliability" in metrics).blocks if system.has_decisions else []
    sizes = [math.prod(len(_values(space, key)) for key in each.cluster.keys) for each in blocks]
    if sum(size > 1 for size in sizes) < 2:
        return "its decisions do not fall into two or more independent parts"
    if sum(sizes) > _MOST_OPTIONS:
        largest = blocks[sizes.index(max(sizes))].cluster
        names = list_names([component.name for component in largest.components], 4)
        return f"there are too many combinations for {names}"
    if "availability" in metrics and _jumps(network) * sum(sizes) > _MOST_JUMPS_TIMES_OPTIONS:
        return "planned replacements make the availability jump at too many times"
    return None


def decompose(network: SystemNetwork, space: Variables, metrics: Sequence[str]) -> Decomposition:
    return _Decomposer(network, space, metrics).decomposition()


class _Decomposer:
    def __init__(self, network: SystemNetwork, space: Variables, metrics: Sequence[str]) -> None:
        self._system = network.system
        self._options = network.system.options
        self._components = network.components
        self._space = space
        self._metrics = metrics
        self._column_of = {key: column for column, key in enumerate(space.variables)}
        self._tree = BlockTree(network, "unreliability" in metrics)
        self._ctbn = network.ctbn
        if self._tree.gates:
            parts = [*network.ctbn.parts, *self._tree.gates]
            self._ctbn = Network(parts, fleet=self._options.fleet)
        self._curve_cases: list[tuple[dict[str, Floats], dict[str, Floats], list[Any]]] = []
        """Each module's `up` and `down`, which still lack availability, and its options' cases."""

    def decomposition(self) -> Decomposition:
        root = self._node(self._tree.root)
        forms: dict[str, Sum | Ratio | Product] = {name: Sum(name) for name in self._system.totals}
        forms["cost"] = Sum("cost", self._options.fleet * (self._options.fixed_cost or 0.0))
        forms["maintainability"] = Ratio(_TIMELY, _FAILURES)
        forms["unavailability"] = Product("unavailability", complement=True)
        forms["unreliability"] = Product("unreliability", complement=True)
        points = 0
        if "availability" in self._metrics:
            weights = self._add_availability()
            forms["availability"] = Product("availability", weights)
            points = len(weights)
        per_component = _SECONDS_PER_COMPONENT + _SECONDS_PER_POINT * points
        return Decomposition(
            root,
            {name: forms[name] for name in self._metrics},
            accuracy=_ROUGH_ACCURACY if self._has_renewal() else _ACCURACY,
            seconds=_SECONDS_PER_DESIGN + per_component * len(self._components),
        )

    def _node(self, tree: Block | Arrangement) -> Module | Series | Parallel:
        if isinstance(tree, Block):
            return self._module(tree)
        children = [self._node(child) for child in tree.children]
        return Series(children) if tree.kind == "any" else Parallel(children)

    def _module(self, block: Block) -> Module:
        keys = block.cluster.keys
        values = [_values(self._space, key) for key in keys]
        designs = [dict(zip(keys, each, strict=True)) for each in itertools.product(*values)]
        codes = [_codes(self._space, key) for key in keys]
        options = np.array(list(itertools.product(*codes)), self._space.dtype)
        networks = [self._network_for(block.cluster, design) for design in designs]

        horizon = self._options.horizon
        solved = [
            network.solve(self._summands(block.cluster, design), horizon)
            for network, design in zip(networks, designs, strict=True)
        ]
        sums = {key: np.array([option[key] for option in solved]) for key in solved[0]}
        up: dict[str, Floats] = {}
        down: dict[str, Floats] = {}
        if block.down is not None:
            for name in ("unavailability", "unreliability"):
                if name in self._metrics:
                    first = name == "unreliability"
                    curves = [each.curve(block.down, [horizon], first=first) for each in networks]
                    up[name], down[name] = np.moveaxis(np.array(curves), -1, 0)
            self._curve_cases.append((up, down, [(each, block.down) for each in networks]))
        return Module([self._column_of[key] for key in keys], options, sums, up, down)

    def _network_for(self, cluster: Cluster, design: Design) -> Network:
        """The network with this cluster's decisions. No other decision has an effect on it."""
        controls: dict[str, str] = {}
        parts: list[Any] = [Crew(crew.name, crew.size(design)) for crew in cluster.crews]
        for component in cluster.components:
            controls |= component.controls(design)
            if component.is_copies:
                parts.append(component.copies(design))
        network = self._ctbn.given(controls)
        return network.replacing(parts) if parts else network

    def _summands(self, cluster: Cluster, design: Design) -> dict[str, Measure]:
        """The cluster's share of each sum that the metrics need."""
        summands: dict[str, Measure] = {}
        figures = [component.figures(design) for component in cluster.components]
        for name in self._system.totals:
            if name in self._metrics:
                summands[name] = math.fsum(each.total(name) for each in figures)
        if "cost" in self._metrics:
            costs: list[Measure] = [crew.cost(design) for crew in cluster.crews]
            for component in cluster.components:
                costs += component_costs(component, design, self._options.fleet)
            summands["cost"] = Total(costs)
        if "maintainability" in self._metrics:
            timely = []
            failures = []
            for component, each in zip(cluster.components, figures, strict=True):
                if component.counter and component.counts_for_maintainability:
                    share = share_in_time(each, self._options.repair_threshold or 0)
                    timely.append(component.counter.per_failure(share))
                    failures.append(component.counter.per_failure())
            summands[_TIMELY] = Total(timely)
            summands[_FAILURES] = Total(failures)
        return summands

    def _add_availability(self) -> Floats:
        """Give each module its curves, and return the weights of their points."""
        all_cases = [case for _, _, cases in self._curve_cases for case in cases]
        weights, curves = Network.shared_curves(all_cases, self._options.horizon)
        first = 0
        for up, down, cases in self._curve_cases:
            of_module = curves[first : first + len(cases)]
            up["availability"], down["availability"] = np.moveaxis(of_module, -1, 0)
            first += len(cases)
        return weights

    def _has_renewal(self) -> bool:
        return any(
            component.values("shape") != {1}
            or component.values("repair_spread") != {math.inf}
            or component.values("replace_at") != {math.inf}
            for component in self._components
        )


def _values(space: Variables, key: str) -> Sequence[Any]:
    variable = space.variables[key]
    if isinstance(variable, Integer):
        return range(variable.low, variable.high + 1)
    return cast(Sequence[Any], variable)


def _codes(space: Variables, key: str) -> Sequence[int]:
    """What a row has for each value: a whole number itself, and an option's position."""
    values = _values(space, key)
    return values if isinstance(values, range) else range(len(values))


def _jumps(network: SystemNetwork) -> float:
    """About how many times planned work starts or ends, over all designs."""
    cycles = {
        (age, time)
        for component in network.components
        for age in component.values("replace_at")
        for time in component.values("preventive_time")
    }
    return sum(2 * network.system.options.horizon / (age + time) for age, time in cycles)
