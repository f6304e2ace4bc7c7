"""The figures of a network's `Copies`, reduced to those that can have an effect.

The solvers choose their methods by these figures, and cache their solutions under them. For
example, a crew with a member for every copy never makes a job wait, and so counts as no crew.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from ramsopt import InputError, suggest
from ramsopt_plugins.ctbn.model.copies import Copies, Crew
from ramsopt_plugins.ctbn.model.laws import EXPONENTIAL, Law, Lognormal, Weibull, checked_law


class CopyFigures(NamedTuple):
    """The attributes of `Copies`, and what the rest of the network adds to them.

    Attributes
    ----------
    crew : str or None
        None unless a job may have to wait for it.
    crew_size : float
        It is infinite where `crew` is None.
    shares_crew : bool
        Whether other parts give jobs to that crew too.
    systems : int
        How many systems share the shelf or the crew. It is 1 where no job waits.
    """

    quantity: int
    required: int
    failure_rate: float
    life: Law | None
    repair_rate: float
    repair: Law | None
    dormancy: float
    common_cause: float
    replace_at: float
    preventive_time: float
    spares: int
    lead_time: float
    initially_down: float
    crew: str | None
    crew_size: float
    shares_crew: bool
    systems: int

    @property
    def fewest_down(self) -> int:
        """The number of copies down at which the part is down."""
        return self.quantity - self.required + 1

    @property
    def smooth_life(self) -> Weibull | Lognormal:
        """The law of life, for the exact methods. They have checked that it has a density."""
        life = self.life or EXPONENTIAL
        assert isinstance(life, Weibull | Lognormal)
        return life

    @property
    def waits(self) -> bool:
        return self.lead_time > 0 or self.crew is not None

    @property
    def is_replaced(self) -> bool:
        return self.replace_at < math.inf

    @property
    def never_returns(self) -> bool:
        """Whether a copy that is down stays down."""
        return not self.repair_rate and not self.is_replaced

    @property
    def is_exponential(self) -> bool:
        return self.life is None and self.repair is None and not self.is_replaced

    @property
    def copies_interact(self) -> bool:
        """Whether one copy's state changes how fast another of the same system fails."""
        return self.dormancy != 1 or self.common_cause > 0

    def can_show(self, activity: str) -> bool:
        """Whether a kind of `Activity` can be above 0."""
        can_fail = self.failure_rate > 0 or self.initially_down > 0
        match activity:
            case "failures":
                return self.failure_rate > 0
            case "repairs":
                return self.repair_rate > 0
            case "repair downtime":
                return can_fail
            case "replacements":
                return self.is_replaced
            case "planned downtime":
                return self.preventive_time > 0
            case "work":
                return self.repair_rate > 0 or self.preventive_time > 0
            case "crew wait" | "crew downtime":
                return self.crew is not None
            case _:
                return self.lead_time > 0


class Support:
    """The `Copies` and the crews of a network, and the size of its fleet."""

    def __init__(self, copies: Mapping[str, Copies], crews: Mapping[str, Crew], fleet: int) -> None:
        self.copies = copies
        self.crews = crews
        self.fleet = fleet
        self._figures: dict[str, CopyFigures] = {}

    def check_crews(self, parts: Iterable[Copies]) -> None:
        for part in parts:
            if part.crew is not None and part.crew not in self.crews:
                hint = suggest(part.crew, self.crews)
                raise InputError(f"Copies {part.name!r}: there is no crew {part.crew!r}. {hint}")

    def figures(self, name: str) -> CopyFigures:
        if name not in self._figures:
            self._figures[name] = self._reduce(self.copies[name])
        return self._figures[name]

    def figures_among(self, names: Iterable[str]) -> tuple[CopyFigures, ...]:
        """Return the figures of those `names` that are `Copies`."""
        if not self.copies:
            return ()
        return tuple(self.figures(name) for name in names if name in self.copies)

    def crew_mates(self, names: Iterable[str]) -> set[str]:
        """Return the parts whose jobs can make a job of one of `names` wait."""
        crews = {figures.crew for figures in self.figures_among(names)} - {None}
        if not crews:
            return set()
        return {name for name in self.copies if self.figures(name).crew in crews}

    @cached_property
    def _copies_served(self) -> Counter[str | None]:
        """The copies in one system that can give each crew a job."""
        counts: Counter[str | None] = Counter()
        for part in self.copies.values():
            if part.crew is not None and _gives_jobs(part):
                counts[part.crew] += part.quantity
        return counts

    def _reduce(self, part: Copies) -> CopyFigures:
        quantity = int(part.quantity)
        required = int(part.required or quantity) if quantity else 1
        failure_rate = float(part.failure_rate) if quantity else 0.0
        is_repaired = _is_repaired(part)
        is_replaced = quantity > 0 and part.replace_at < math.inf
        lead_time = float(part.lead_time) if is_repaired else 0.0

        crew = None
        crew_size = math.inf
        if part.crew is not None and _gives_jobs(part):
            size = self.crews[part.crew].size
            if size < self.fleet * self._copies_served[part.crew]:
                crew = part.crew
                crew_size = size

        return CopyFigures(
            quantity=quantity,
            required=required,
            failure_rate=failure_rate,
            life=checked_law(part.life, part.name) if failure_rate else None,
            repair_rate=float(part.repair_rate) if is_repaired else 0.0,
            repair=checked_law(part.repair, part.name) if is_repaired else None,
            dormancy=float(part.dormancy) if required < quantity else 1.0,
            common_cause=float(part.common_cause) if quantity > 1 else 0.0,
            replace_at=float(part.replace_at) if is_replaced else math.inf,
            preventive_time=float(part.preventive_time) if is_replaced else 0.0,
            spares=int(part.spares) if lead_time else 0,
            lead_time=lead_time,
            initially_down=float(part.initially_down) if quantity else 0.0,
            crew=crew,
            crew_size=crew_size,
            shares_crew=crew is not None and self._copies_served[crew] > quantity,
            systems=self.fleet if lead_time or crew is not None else 1,
        )


def needs_renewal_equation(part: Copies) -> bool:
    """Whether copies return to service after times that are not all exponential."""
    has_law = any(checked_law(law, part.name) for law in (part.life, part.repair))
    return part.replace_at < math.inf or (has_law and _is_repaired(part))


def _is_repaired(part: Copies) -> bool:
    can_fail = part.failure_rate > 0 or part.initially_down > 0
    return part.quantity > 0 and can_fail and part.repair_rate > 0


def _gives_jobs(part: Copies) -> bool:
    return _is_repaired(part) or (part.quantity > 0 and part.replace_at < math.inf)
