"""The problem of stocking repairable spares."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ramsopt import Basis, Batch, Explanation, Floats, Integer, Problem, Row, Task, Variables
from ramsopt_plugins.modules import Decomposition
from ramsopt_problems.spares.columns import COLUMNS
from ramsopt_problems.spares.decomposition import decompose
from ramsopt_problems.spares.explanation import describe_stock, explain_stock
from ramsopt_problems.spares.inputs import read_network
from ramsopt_problems.spares.metrics import compute_metrics, list_metrics
from ramsopt_problems.spares.network import NEGLIGIBLE
from ramsopt_problems.spares.options import SparesOptions
from ramsopt_problems.spares.plausibility import notes_on
from ramsopt_problems.spares.spaces import Stocks


class Spares(Problem):
    """Which spares, held where, give most for the money?

    Each failure takes a spare from its base's shelf, and the broken part is repaired there or at
    the depot. The problem has two capabilities: `compute` gets it the evaluator `direct`, and
    `modules` gets it the optimizer of that name.

    Attributes
    ----------
    space : Variables
        The stocks. A candidate is ``{"seal": 3}`` for one shelf, and otherwise such as
        ``{"seal@depot": 2, "seal@north": 1}``.
    metrics : sequence of Metric
        ``cost`` and ``backorders``, which are the default objectives, and ``fill_rate``. With
        `systems` there is ``availability``, and with stock on hand ``purchase``. On request, such
        as ``availability@north`` and ``worst_fill_rate``.

    References
    ----------
    Sherbrooke (1968), "METRIC: a multi-echelon technique for recoverable item control".

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_problems.spares import Spares
    >>> parts = {
    ...     "part": ["seal", "pump"],
    ...     "cost": [40, 900],
    ...     "demand_rate": [12, 2],
    ...     "turnaround": [0.1, 0.25],
    ... }
    >>> limits = {"availability": {"min": 0.99}}
    >>> study = Study(Spares(parts=parts, systems=10), objectives=["cost"], constraints=limits)
    >>> study.run().best.candidate
    {'seal': 3, 'pump': 2}
    """

    name = "spares"
    objectives = ("cost", "backorders")
    prefers_modules = True
    """Also for a small table, so that ties are broken alike at any size."""
    Options: TypeAlias = SparesOptions
    options: SparesOptions
    space: Variables

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            parts: Any,
            systems: int | Mapping[str, int] | Sequence[int] | None = ...,
            time_unit: str = ...,
            currency: str = ...,
        ) -> None: ...

    def setup(self) -> None:
        table = self.read_table(self.options.parts, COLUMNS)
        network = read_network(table, self.options.systems)
        self._network = network
        self.notes.extend(notes_on(network, table))
        self.metrics = tuple(list_metrics(network, self.study_units.currency))
        ranges = [Integer(0, most) for most in network.most[network.is_stocked].tolist()]
        self.space = Stocks(dict(zip(network.column_names(), ranges, strict=True)))

    def compute(self, batch: Batch) -> dict[str, Floats]:
        """Compute every metric of each stock, for the evaluator `direct`.

        Parameters
        ----------
        batch : ndarray of shape (candidates, width)
            The number of spares for each part and site, in the order of `space.columns`.

        Returns
        -------
        dict of str to ndarray of shape (candidates,)
        """
        values = compute_metrics(self._network, self._network.stocks(batch))
        return {metric.name: values[metric.name] for metric in self.metrics}

    def basis(self, metric: str) -> Basis:
        """Say what kind of figure a metric is.

        Parameters
        ----------
        metric : str

        Returns
        -------
        Basis
            Each is exact in the model.
        """
        if "availability" in metric:
            return Basis("exact", "In Sherbrooke's formula, where shortages fall at random.")
        if metric == "backorders":
            end = f"Each stock's range ends where a backorder has a chance below {NEGLIGIBLE:g}."
            return Basis("exact", end)
        return Basis("exact")

    def why_not_modular(self, metrics: Sequence[str]) -> None:
        """Accept any metrics for the optimizer `modules`, as the parts are always independent.

        Parameters
        ----------
        metrics : sequence of str
        """

    def modules(self, metrics: Sequence[str]) -> Decomposition:
        """Offer each part as a module, whose options are the ways to stock it.

        Parameters
        ----------
        metrics : sequence of str
            The study's objectives, and the metrics that it limits.

        Returns
        -------
        Decomposition
        """
        return decompose(self._network, metrics)

    def baselines(self) -> dict[str, Row]:
        network = self._network
        if network.on_hand is None:
            return {"no spares": self.space.baseline()}
        return {"stock on hand": np.asarray(network.on_hand[network.is_stocked], self.space.dtype)}

    def describe_candidate(self, row: Row) -> str:
        return describe_stock(self._network, self._network.stocks(row))

    def explain(self, row: Row, task: Task) -> Explanation:
        return explain_stock(self._network, self._network.stocks(row), task)
