"""A fault tree as its file gives it, whatever the format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ramsopt import Floats
from ramsopt_plugins.ctbn import Condition, Lognormal, Weibull

SPARE_KINDS = ("csp", "wsp", "hsp")
"""The gates with cold, warm and hot spares."""
PAND_KINDS = ("pand", "pand-excl")
POR_KINDS = ("por", "por-excl")
"""The priority gates. To an exclusive one, inputs that fail at once are out of order."""
RESTRICTION_KINDS = ("seq", "mutex")
"""These forbid some failures of their inputs."""
KINDS_WITH_NO_OUTPUT = ("fdep", *RESTRICTION_KINDS)


class Curve(NamedTuple):
    """A function of time. Its fields are those of a `Prescribed` part of a network."""

    function: Callable[[Floats], Floats]
    never_falls: bool = False
    jumps: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Event:
    """A basic event of a fault tree. None stands for a figure that the file does not give.

    Parameters
    ----------
    probability : float, optional
        The probability that it is down at the start.
    failure_rate, repair_rate : float, optional
        Per unit of time.
    dormancy : float, optional
        Multiplies the failure rate while the event waits as a spare.
    line : int, optional
        Its line in the file, for error messages. Comparisons ignore it.
    failure_factors, repair_factors : tuple of (Condition, float), optional
        Each factor multiplies the rate while its condition holds, as in a `Transition`.
    probability_by : (str, mapping of str to float), optional
        The name of a control, and the probability under each of its states. It takes the place of
        `probability`.
    life : Weibull or Lognormal, optional
        How its life is spread, if not exponentially. `failure_rate` is then one over the mean life.
    phases : int, default 1
        The number of like exponential stages in its life (an Erlang law). `failure_rate` is one
        over the mean of the whole life.
    curve : Curve, optional
        Its probability of being down at each time, where no rates can give that.

    Examples
    --------
    >>> from ramsopt_plugins.fault_tree import Event
    >>> standby_pump = Event(failure_rate=1e-3, repair_rate=0.05, dormancy=0.2)
    >>> standby_pump.probability is None
    True
    """

    probability: float | None = None
    failure_rate: float | None = None
    repair_rate: float | None = None
    dormancy: float | None = None
    line: int = field(default=0, compare=False)
    failure_factors: tuple[tuple[Condition, float], ...] = ()
    repair_factors: tuple[tuple[Condition, float], ...] = ()
    probability_by: tuple[str, Mapping[str, float]] | None = None
    life: Weibull | Lognormal | None = None
    phases: int = 1
    curve: Curve | None = None

    @property
    def can_start_down(self) -> bool:
        """Whether it may be down at time 0, under any state of the controls."""
        return bool(self.probability or self.probability_by)


@dataclass(frozen=True)
class Formula:
    """A gate of a fault tree.

    Attributes
    ----------
    kind : str
        The kind of a CTBN gate, "true", "false", or one of the dynamic kinds above.
    inputs : tuple of str
        The first input of a spare gate is its primary, and that of an "fdep" is its trigger.
    line : int
        Its line in the file.
    count : int or None
        How many inputs an "at_least" gate needs.
    probability : float
        The probability that the trigger of an "fdep" fails its dependents.
    """

    kind: str
    inputs: tuple[str, ...]
    line: int
    count: int | None = None
    probability: float = 1.0


@dataclass(frozen=True)
class FaultTree:
    """The events and gates that `read_fault_tree` has found in a file.

    Parameters
    ----------
    source : str
        The file's name, for error messages.
    events : mapping of str to Event
        The basic events.
    gates : mapping of str to Formula
        Each gate has a `kind`, the names of its `inputs`, its `line`, and for "at_least" a `count`.
    tops : sequence of str
        The top event, or all the gates that could be it.
    notes : sequence of str, optional
        What the user should know about how the file was read.
    is_converted : bool, default False
        Whether any rate was in another unit of time than the study's.
    files : sequence of Path, optional
        The files that were read, with those that they include.

    Examples
    --------
    >>> from ramsopt_plugins.fault_tree import Event, FaultTree, translate
    >>> tree = FaultTree("by hand", {"valve": Event(probability=0.01)}, gates={}, tops=["valve"])
    >>> [part.name for part in translate(tree).parts]
    ['valve']
    """

    source: str
    events: Mapping[str, Event]
    gates: Mapping[str, Formula]
    tops: Sequence[str]
    notes: Sequence[str] = ()
    is_converted: bool = False
    files: Sequence[Path] = field(default=(), compare=False)

    @property
    def restrictions(self) -> list[str]:
        """The names of its `seq` and `mutex` gates."""
        return [name for name, gate in self.gates.items() if gate.kind in RESTRICTION_KINDS]

    @property
    def is_dynamic(self) -> bool:
        """Whether it has a priority gate, a spare gate, a dependency or a restriction."""
        kinds = {*SPARE_KINDS, *PAND_KINDS, *POR_KINDS, *KINDS_WITH_NO_OUTPUT}
        return any(gate.kind in kinds for gate in self.gates.values())
