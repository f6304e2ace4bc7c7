"""The problem of when to inspect a degrading system, and which upgrades to buy for it."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import compress
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ramsopt import Batch, Explanation, InputError, Metric, Problem, Row, Task
from ramsopt_plugins.shortest_path import DegradationGraph
from ramsopt_problems.inspection.inputs.history import apply_history, open_upgrades
from ramsopt_problems.inspection.inputs.transitions import read_transitions
from ramsopt_problems.inspection.inputs.upgrades import slowed_edges
from ramsopt_problems.inspection.options import InspectionOptions, PastInspection, Upgrade
from ramsopt_problems.inspection.plausibility import notes_on_upgrades
from ramsopt_problems.inspection.spaces import NoUpgrades, Upgrades


class Inspection(Problem):
    """How soon must a degrading system be inspected, and which upgrades buy the most time?

    Each transition between two states takes a Weibull time, and the system fails by the quickest
    way from its start to a failed state. An upgrade slows some of the transitions. With a `history`
    of inspections, times count from the last one, and an upgrade slows only what is still to come.

    Attributes
    ----------
    space : Choices
        The sets of upgrades. A row has 1 for each upgrade that is bought, and 0 for the others.
        With no upgrades, there is one candidate, ``{}``. Those that `history` has bought are no
        longer a choice.
    metrics : sequence of Metric
        ``upgrade_cost`` is the sum of the costs of the upgrades that are bought.
        ``inspection_time`` is the `risk` quantile of the time to failure, and ``mean_time`` is its
        mean. The evaluator gives either a lower bound or an estimate for these two.
        ``mean_time_upper`` is an upper bound on the mean.

    Raises
    ------
    InputError
        If the table has a fault, no transitions lead from the start to a failed state, an
        upgrade names a transition that is not in the table, or the history cannot happen.

    References
    ----------
    Chrétien and Corset (2004), "A lower bound on inspection time for complex systems with Weibull
    transitions", COMPSTAT.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_problems.inspection import Inspection
    >>> problem = Inspection(
    ...     transitions=[
    ...         {"from": "new", "to": "worn", "scale": 40, "shape": 1},
    ...         {"from": "worn", "to": "failed", "scale": 30, "shape": 1},
    ...     ],
    ...     start="new",
    ...     failed="failed",
    ...     upgrades={"coating": {"cost": 12, "scale_factor": 2, "slows": [["new", "worn"]]}},
    ... )
    >>> metrics = Study(problem).evaluate({"coating": True}).metrics
    >>> metrics["upgrade_cost"], round(metrics["inspection_time"]), round(metrics["mean_time"])
    (12.0, 18, 110)
    """

    name = "inspection"
    Options: TypeAlias = InspectionOptions
    options: InspectionOptions

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            transitions: Any,
            records: Any = ...,
            start: str | float,
            failed: str | float | Sequence[str | float],
            risk: float | str = ...,
            upgrades: Mapping[str, Upgrade | Mapping[str, Any]] = ...,
            history: Sequence[PastInspection | Mapping[str, Any]] = ...,
            time_unit: str = ...,
            currency: str = ...,
        ) -> None: ...

    def setup(self) -> None:
        options = self.options
        table_graph, graph, self._records = read_transitions(self, options)
        edges = slowed_edges(table_graph, graph, options.upgrades)
        slowed = dict(zip(options.upgrades, edges, strict=True))
        self._graph = apply_history(table_graph, graph, options, slowed)
        upgrades = open_upgrades(options)
        # A study that names no units takes those of its table, so the table is read first.
        time_unit = self.study_units.time_unit
        self.metrics = (
            Metric("upgrade_cost", "min", self.study_units.currency),
            Metric("inspection_time", "max", time_unit),
            Metric("mean_time", "max", time_unit),
            Metric("mean_time_upper", None, time_unit),
        )
        self.objectives = ("upgrade_cost", "inspection_time")
        self.space = Upgrades(upgrades) if upgrades else NoUpgrades()

        # Each of these lists has one entry for each upgrade.
        self._slowed = [slowed[name] for name in upgrades]
        self._factors = [upgrade.scale_factor for upgrade in upgrades.values()]
        # Costs are added as decimals, so that costs of 0.1 and 0.2 meet a budget of 0.3.
        self._costs = [Decimal(repr(upgrade.cost)) for upgrade in upgrades.values()]
        self._check_extreme_scales()
        self.notes.extend(notes_on_upgrades(upgrades))

    def _check_extreme_scales(self) -> None:
        """Try the sets of upgrades with the largest and the smallest scales, which bound all."""
        delays_failure = np.array(self._factors) > 1
        for row in (delays_failure, ~delays_failure):
            try:
                with np.errstate(over="ignore"):
                    self.degradation_graph(row)
            except InputError as error:
                raise InputError(
                    f"problem.upgrades: scale_factor is too extreme. {error}"
                ) from None

    @property
    def risk(self) -> float:
        """The accepted chance of failure before the inspection."""
        return self.options.risk

    def degradation_graph(self, row: Row) -> DegradationGraph:
        """Return the graph of transitions, as a set of upgrades has slowed them.

        Parameters
        ----------
        row : ndarray of shape (upgrades,)
            It has 1 for each upgrade that is bought, and 0 for the others.

        Returns
        -------
        DegradationGraph
            Where several upgrades slow one transition, their factors are multiplied.
        """
        factors = np.ones(len(self._graph.edges))
        for upgrade in np.flatnonzero(row):
            factors[self._slowed[upgrade]] *= self._factors[upgrade]
        return self._graph.slowed(factors)

    def other_metrics(self, batch: Batch) -> dict[str, list[float]]:
        """Compute ``upgrade_cost``, which is the one metric that does not come from the graph.

        Parameters
        ----------
        batch : ndarray of shape (candidates, upgrades)
            Each row has 1 for each upgrade that is bought, and 0 for the others.

        Returns
        -------
        dict of str to list of float
            The cost of each candidate.
        """
        costs = [float(sum(compress(self._costs, row))) for row in batch.tolist()]
        return {"upgrade_cost": costs}

    def baselines(self) -> dict[str, Row]:
        no_upgrades = self.space.baseline()
        if not self._factors:
            return {"no upgrades": no_upgrades}
        return {"no upgrades": no_upgrades, "all upgrades": np.ones_like(no_upgrades)}

    def explain(self, row: Row, task: Task) -> Explanation:
        from ramsopt_problems.inspection.explanation import explain_inspection

        explanation = explain_inspection(self, row, task)
        if self._records is None:
            return explanation
        return self._records.added_to(explanation, "transition", self.study_units.time_unit)
