"""What a problem offers so that the CTBN evaluators can measure its candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from ramsopt import Row
from ramsopt_plugins.ctbn.model.measures import Measure
from ramsopt_plugins.ctbn.network import Network


@dataclass(frozen=True)
class Model:
    """A candidate's network, and what to measure on it.

    Attributes
    ----------
    network : Network
        The network, with its controls set for the candidate.
    horizon : float
        The time up to which rewards are earned.
    measures : mapping of str to Measure
        The measure under each metric's name.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import InState, Model, Network, Node
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> model = Model(Network([pump]), horizon=1000, measures={"downtime": InState("pump")})
    >>> round(model.network.solve(model.measures, model.horizon)["downtime"], 4)
    99.0
    """

    network: Network
    horizon: float
    measures: Mapping[str, Measure]


@runtime_checkable
class HasCtbn(Protocol):
    """A problem that `ctbn-exact` and `ctbn-simulation` can evaluate."""

    def ctbn(self, row: Row) -> Model:
        """Return the model of one candidate.

        Derive every candidate's network from one `Network`, by `Network.given` and
        `Network.replacing`. A group of nodes that is the same in several candidates is then solved
        only once.

        The evaluators judge by the baseline whether the candidates can be solved exactly. Where
        others are harder, add a method ``ctbn_cases()`` that returns the rows of the hardest.

        Parameters
        ----------
        row : ndarray of shape (width,)
            The candidate, as the problem's space encodes it.

        Returns
        -------
        Model
        """


@runtime_checkable
class HasCtbnCases(Protocol):
    """A problem whose candidates differ in whether they can be solved exactly."""

    def ctbn_cases(self) -> Sequence[Row]:
        """Return some candidates, among which any that needs simulation is represented."""
