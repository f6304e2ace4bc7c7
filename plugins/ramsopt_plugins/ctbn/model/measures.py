"""Performance functions, and the other figures that can be asked of a network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ramsopt_plugins.ctbn.model.formula import parse
from ramsopt_plugins.ctbn.model.nodes import Condition, States

Value: TypeAlias = float | str
"""A number, or a formula in the system's `age` and the `duration` of the stay.

Only simulation can give a reward that uses `duration`.
"""


@dataclass(frozen=True)
class InState:
    """The expected total of a reward that is earned per unit of time while a condition holds.

    Attributes
    ----------
    condition : Condition
        When the reward is earned.
    value : float or str, default 1.0
        The reward per unit of time. A formula may use the system's `age`, and the `duration` for
        which the condition has held so far.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import InState, Network, Node
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"downtime": InState("pump")}
    >>> round(Network([pump]).solve(measures, horizon=1000)["downtime"], 4)
    99.0
    """

    condition: Condition
    value: Value = 1.0


@dataclass(frozen=True)
class OnEntry:
    """The expected total of a reward that is earned each time that a condition comes to hold.

    A condition that holds at time 0 earns nothing then.

    Attributes
    ----------
    condition : Condition
        What must come to hold.
    value : float or str, default 1.0
        The reward for each entry. A formula may use the system's `age`, and the `duration` for
        which the condition had not held.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, OnEntry
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"failures": OnEntry("pump")}
    >>> round(Network([pump]).solve(measures, horizon=1000)["failures"], 4)
    9.01
    """

    condition: Condition
    value: Value = 1.0


@dataclass(frozen=True)
class OnTransition:
    """The expected total of a reward that is earned each time that a node makes a certain move.

    Attributes
    ----------
    node : str
        The node or gate that moves.
    source, target : str or sequence of str
        The states before and after the move. No state may be in both.
    value : float or str, default 1.0
        The reward for each move. A formula may use the system's `age`, and the `duration` of the
        stay in `source`.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, OnTransition
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"repair cost": OnTransition("pump", "down", "up", value=200)}
    >>> round(Network([pump]).solve(measures, horizon=1000)["repair cost"], 4)
    1782.0
    """

    node: str
    source: States
    target: States
    value: Value = 1.0


@dataclass(frozen=True)
class PerStay:
    """The expected total of a reward that is earned once for each stay in a condition.

    A stay that starts at time 0 counts, and so does a stay that the horizon cuts short.

    Attributes
    ----------
    condition : Condition
        What holds throughout a stay.
    value : float or str, default 1.0
        The reward for each stay. A formula may use the system's `age` at the start of the stay,
        and the stay's `duration`.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, PerStay
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"working spells": PerStay({"pump": "up"})}
    >>> round(Network([pump]).solve(measures, horizon=1000)["working spells"], 4)
    9.91
    """

    condition: Condition
    value: Value = 1.0


ActivityKind: TypeAlias = Literal[
    "failures",
    "repairs",
    "replacements",
    "work",
    "spare wait",
    "crew wait",
    "repair downtime",
    "spare downtime",
    "crew downtime",
    "planned downtime",
    "empty shelf",
]


@dataclass(frozen=True)
class Activity:
    """An expected total over the horizon, for one system's `Copies`.

    Attributes
    ----------
    name : str
        The name of the `Copies`.
    kind : str
        - "failures", "repairs" and "replacements" count the copies' failures, completed repairs
          and completed planned replacements.
        - "work", "spare wait" and "crew wait" add up the copies' time under repair or
          replacement, waiting for a spare, and waiting for the crew.
        - "repair downtime", "spare downtime", "crew downtime" and "planned downtime" split the
          time for which the part is down. Each moment is shared equally among the copies that are
          down then. A copy that is never repaired counts under the first.
        - "empty shelf" is the time for which the fleet's shelf has no spare.
    value : float, default 1.0
        It multiplies the total.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Activity, Copies, Network
    >>> pump = Copies("pump", 1 / 2000, 1 / 40, spares=2, lead_time=720)
    >>> measures = {"repair cost": Activity("pump", "repairs", 900)}
    >>> round(Network([pump], fleet=6).solve(measures, horizon=8760)["repair cost"], 2)
    3511.05
    """

    name: str
    kind: ActivityKind
    value: float = 1.0


@dataclass(frozen=True)
class Probability:
    """The probability that a condition holds at the horizon.

    Attributes
    ----------
    condition : Condition
        What must hold.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, Probability
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"unavailability": Probability("pump")}
    >>> round(Network([pump]).solve(measures, horizon=1000)["unavailability"], 4)
    0.1
    """

    condition: Condition


@dataclass(frozen=True)
class LongRun:
    """The share of the time in which a condition holds in the long run, whatever the horizon.

    It is always solved exactly, since no simulated history is long enough.

    Attributes
    ----------
    condition : Condition
        What must hold.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import LongRun, Network, Node
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> round(Network([pump]).solve({"down": LongRun("pump")}, horizon=1)["down"], 4)
    0.1
    """

    condition: Condition


@dataclass(frozen=True)
class Reached:
    """The probability that a condition has held at any time up to the horizon.

    Attributes
    ----------
    condition : Condition
        What must have held.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, Reached
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"unreliability": Reached("pump")}
    >>> round(Network([pump]).solve(measures, horizon=100)["unreliability"], 4)
    0.6321
    """

    condition: Condition


@dataclass(frozen=True)
class TimeToReach:
    """The mean time until a condition first holds, whatever the horizon.

    It is infinite if the condition may never hold.

    Attributes
    ----------
    condition : Condition
        What must come to hold.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Network, Node, TimeToReach
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"mttf": TimeToReach("pump")}
    >>> round(Network([pump]).solve(measures, horizon=1000)["mttf"], 4)
    100.0
    """

    condition: Condition


@dataclass(frozen=True)
class Total:
    """The sum of several measures.

    Attributes
    ----------
    parts : sequence of Measure
        The measures to add. A number is a measure too.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import InState, Network, Node, OnEntry, Total
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"cost": Total([500, InState("pump", 10), OnEntry("pump", 200)])}
    >>> round(Network([pump]).solve(measures, horizon=1000)["cost"], 4)
    3292.0
    """

    parts: Sequence[Measure]


@dataclass(frozen=True)
class Combined:
    """A formula in the expected values of other measures.

    Attributes
    ----------
    formula : str
        Arithmetic in the names of the parts.
    parts : mapping of str to Measure
        The measure that each name stands for. Only those that the formula uses are computed.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Combined, InState, Network, Node
    >>> pump = Node.from_intensities("pump", ["up", "down"], [[-0.01, 0.01], [0.09, -0.09]])
    >>> measures = {"availability": Combined("1 - down / 1000", {"down": InState("pump")})}
    >>> round(Network([pump]).solve(measures, horizon=1000)["availability"], 4)
    0.901
    """

    formula: str
    parts: Mapping[str, Measure]

    @property
    def names(self) -> set[str]:
        """The names that the formula uses."""
        return set(parse(self.formula).names)


Reward: TypeAlias = InState | OnEntry | OnTransition | PerStay | Activity
Measure: TypeAlias = (
    float | Reward | Probability | LongRun | Reached | TimeToReach | Total | Combined
)
"""Anything that `Network.solve` and `Network.simulate` can compute. A number is a constant."""
