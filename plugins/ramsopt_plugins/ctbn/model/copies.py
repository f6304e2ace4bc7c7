"""Like copies of a part, and the crews that they share."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real

from ramsopt import InputError
from ramsopt_plugins.ctbn.model.laws import Law, checked_law
from ramsopt_plugins.ctbn.model.nodes import Condition, check_amount

_MOST_COPIES = 1_000_000


@dataclass(frozen=True)
class Copies:
    """Like copies of a part, with their upkeep. It is "down" while too few of them are up.

    A copy that fails waits for a spare, then for a member of its crew, and is then repaired.
    Both queues are first come, first served. A repair or a planned replacement makes it new.

    Attributes
    ----------
    name : str
        The name by which conditions refer to it. Its states are "up" and "down".
    failure_rate : float
        One over the mean life of a running copy.
    repair_rate : float, default 0
        One over the mean time of a repair. With 0, a failed copy stays down.
    quantity : int, default 1
        The copies in each system. With 0, the part is always down.
    required : int, optional
        How many copies must be up. By default, all.
    dormancy : float, default 1
        Copies beyond `required` wait, and age this many times as fast. When a running copy goes
        down, the one that has waited longest takes over.
    common_cause : float, default 0
        The beta factor: the share of the failure rate at which all of a system's working copies
        fail together. It needs an exponential life.
    life, repair : Law, optional
        How the two times are spread. By default, exponentially.
    replace_at : float, default infinity
        A copy that has been up this long since it was new is taken down and replaced. That needs
        the crew but no spare, and is no failure. No factor applies to this time.
    preventive_time : float, default 0
        How long that replacement takes.
    spares : int, default 0
        The stock of one shelf, which serves the whole fleet.
    lead_time : float, default 0
        Each failure orders a part, which comes after an exponential time with this mean. With 0,
        no repair waits for a spare.
    crew : str, optional
        The name of a `Crew`. By default, each copy has a crew of its own.
    factors : sequence of (Condition, float)
        Each factor multiplies the speed of ageing while its condition holds.
    initially_down : float, default 0
        The probability that a copy has just failed at time 0.

    Raises
    ------
    InputError
        If a figure is out of range, more copies are required than there are, there are spares
        with no lead time, or a common cause goes with a life that is not exponential.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Copies, InState, Network
    >>> pumps = Copies("pumps", 1 / 2000, 1 / 40, quantity=3, required=2, dormancy=0.2)
    >>> round(Network([pumps]).solve({"down": InState("pumps")}, horizon=8760)["down"], 3)
    7.377
    """

    name: str
    failure_rate: float
    repair_rate: float = 0.0
    _: KW_ONLY
    quantity: int = 1
    required: int | None = None
    dormancy: float = 1.0
    common_cause: float = 0.0
    life: Law | None = None
    repair: Law | None = None
    replace_at: float = math.inf
    preventive_time: float = 0.0
    spares: int = 0
    lead_time: float = 0.0
    crew: str | None = None
    factors: Sequence[tuple[Condition, float]] = ()
    initially_down: float = 0.0

    def __post_init__(self) -> None:
        where = f"Copies {self.name!r}"
        for field in ("failure_rate", "repair_rate", "dormancy", "preventive_time", "lead_time"):
            check_amount(getattr(self, field), f"{where}: {field}")
        for field in ("common_cause", "initially_down"):
            share = getattr(self, field)
            if not isinstance(share, Real) or not 0 <= float(share) <= 1:
                raise InputError(f"{where}: {field} must be from 0 to 1, not {share!r}.")
        for _, factor in self.factors:
            check_amount(factor, f"{where}: a factor")
        if not isinstance(self.replace_at, Real) or not self.replace_at > 0:
            raise InputError(
                f"{where}: replace_at must be above 0, or math.inf, not {self.replace_at!r}."
            )
        if not isinstance(self.crew, str | None):
            raise InputError(f"{where}: crew is the name of a Crew, which is a part of its own.")
        self._check_counts(where)
        checked_law(self.repair, f"{where}: repair")
        if checked_law(self.life, f"{where}: life") and self.common_cause:
            raise InputError(
                f"{where}: a common cause is a share of a constant failure rate, so it needs an "
                "exponential life."
            )

    def _check_counts(self, where: str) -> None:
        check_count(self.quantity, f"{where}: quantity", least=0)
        check_count(self.spares, f"{where}: spares", least=0)
        if self.required is not None and self.quantity:
            check_count(self.required, f"{where}: required", least=1)
            if self.required > self.quantity:
                raise InputError(
                    f"{where}: {self.required:,} copies are required, "
                    f"but there are only {self.quantity:,}."
                )
        if self.spares and not self.lead_time:
            raise InputError(f"{where}: spares need a lead_time above 0, or none would be used.")


@dataclass(frozen=True)
class Crew:
    """People who repair and replace the copies of the whole fleet, one job each at a time.

    Attributes
    ----------
    name : str
        The name by which `Copies` refer to it.
    size : int
        The number of members.

    Raises
    ------
    InputError
        If the size is not a whole number from 0 up.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Copies, Crew, Network
    >>> fans = Copies("fans", 1 / 10, 1 / 2, quantity=3, required=1, crew="fitters")
    >>> round(Network([fans, Crew("fitters", 1)]).steady_state("fans")["up"], 6)
    0.974576
    """

    name: str
    size: int

    def __post_init__(self) -> None:
        check_count(self.size, f"Crew {self.name!r}: size", least=0)


def check_count(value: object, subject: str, least: int) -> None:
    """Raise an `InputError` about `subject` unless `value` is a whole number in range."""
    if not isinstance(value, Integral) or not least <= int(value) <= _MOST_COPIES:
        raise InputError(
            f"{subject} must be a whole number from {least} to {_MOST_COPIES:,}, not {value!r}."
        )
