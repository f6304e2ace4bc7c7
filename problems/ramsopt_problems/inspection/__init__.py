"""The problem `inspection`, after Chrétien and Corset (2004)."""

from decimal import Decimal
from itertools import compress

import numpy as np

from ramsopt import Batch, Explanation, InputError, Metric, Problem, Row, Task
from ramsopt_plugins.shortest_path import DegradationGraph
from ramsopt_problems.inspection.options import InspectionOptions
from ramsopt_problems.inspection.spaces import NoUpgrades, Upgrades

__all__ = ["Inspection"]


class Inspection(Problem):
    """How soon must a degrading system be inspected, and which upgrades buy the most time?

    Each transition between two states takes a Weibull time, and the system fails by the quickest
    way from its start to a failed state. An upgrade slows some of the transitions.
    """

    name = "inspection"
    Options = InspectionOptions
    options: InspectionOptions

    def setup(self) -> None:
        # This imports networkx, which listing the problem does not need.
        from ramsopt_problems.inspection.transitions import read_graph, slowed_edges

        upgrades = self.options.upgrades
        whole, self._graph = read_graph(self, self.options)
        # A study that names no units takes those of its table.
        unit = self.study_units.time_unit
        self.metrics = (
            Metric("upgrade_cost", "min", self.study_units.currency),
            Metric("inspection_time", "max", unit),
            Metric("mean_time", "max", unit),
            Metric("mean_time_upper", None, unit),
        )
        self.objectives = ("upgrade_cost", "inspection_time")
        self.space = Upgrades(upgrades) if upgrades else NoUpgrades()
        self._slowed = slowed_edges(whole, self._graph, upgrades)
        self._factors = [upgrade.scale_factor for upgrade in upgrades.values()]
        self._costs = [Decimal(repr(upgrade.cost)) for upgrade in upgrades.values()]
        self._check_upgrades()

    def _check_upgrades(self) -> None:
        slower = np.array(self._factors) > 1
        for extreme in (slower, ~slower):
            try:
                with np.errstate(over="ignore"):
                    self.degradation_graph(extreme)
            except InputError as error:
                raise InputError(
                    f"problem.upgrades: scale_factor is too extreme. {error}"
                ) from None
        for name, factor in zip(self.options.upgrades, self._factors, strict=True):
            if factor < 1:
                self.notes.append(
                    f"The upgrade {name!r} has a scale_factor below 1, so it hastens failure."
                )

    @property
    def risk(self) -> float:
        return self.options.risk

    def degradation_graph(self, row: Row) -> DegradationGraph:
        factors = np.ones(len(self._graph.edges))
        for upgrade in np.flatnonzero(row):
            factors[self._slowed[upgrade]] *= self._factors[upgrade]
        return self._graph.slowed(factors)

    def other_metrics(self, batch: Batch) -> dict[str, list[float]]:
        # In decimals, so that costs of 0.1 and 0.2 meet a budget of 0.3.
        return {"upgrade_cost": [float(sum(compress(self._costs, row))) for row in batch.tolist()]}

    def baselines(self) -> dict[str, Row]:
        none = self.space.baseline()
        return {"no upgrades": none, **({"all upgrades": none + 1} if self._costs else {})}

    def explain(self, row: Row, task: Task) -> Explanation:
        from ramsopt_problems.inspection.findings import explain

        return explain(self, row, task)
