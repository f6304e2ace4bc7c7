"""A component's figures, and what an alternative makes of them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_LISTED_ROUNDING = 1e-3
"""An alternative that repeats a listed figure may round it by this share."""

SUPPORT_DEFAULTS = {
    "dormancy": 1.0,
    "common_cause": 0.0,
    "shape": 1.0,
    "repair_spread": math.inf,
    "replace_at": math.inf,
    "preventive_time": 0.0,
    "preventive_cost": 0.0,
    "spares": 0.0,
    "lead_time": 0.0,
    "spare_cost": 0.0,
}
"""With these values a copy never wears out, never waits, and is never replaced early."""
DEFAULTS = {"quantity": 1.0, "duty": 1.0, "required": math.inf, **SUPPORT_DEFAULTS}
"""What holds where a table does not give a figure."""


class Figures(NamedTuple):
    """What a table says of each copy of a component. None stands for what it does not say."""

    failure_rate: float | None = None
    """The inverse of the mean life, whatever the law of the life."""
    repair_rate: float | None = None
    production_cost: float | None = None
    repair_cost: float | None = None
    probability: float | None = None
    """Of being down at the start. Only the basic events of a fault tree have one."""
    quantity: float | None = None
    duty: float | None = None
    """The share of the time in which it runs, and so ages."""
    required: float | None = None
    """How many copies must be up. Infinity stands for all of them."""
    dormancy: float | None = None
    common_cause: float | None = None
    shape: float | None = None
    scale: float | None = None
    """Where it is given, `failure_rate` follows from it and from the shape."""
    repair_spread: float | None = None
    """The sigma of a lognormal repair time. Infinity stands for an exponential time."""
    replace_at: float | None = None
    preventive_time: float | None = None
    preventive_cost: float | None = None
    spares: float | None = None
    lead_time: float | None = None
    spare_cost: float | None = None
    crew: str | None = None
    """An empty name stands for a crew of its own."""
    totals: tuple[tuple[str, float], ...] = ()
    """Its figure in each of the study's `totals` that it has one for."""
    life_spread: float | None = None
    """The sigma of a lognormal life. Only a fault tree's file can give one."""

    @property
    def copies(self) -> int:
        return 1 if self.quantity is None else int(self.quantity)

    @property
    def needed(self) -> int:
        """How many of its copies must be up."""
        return int(min(self.value("required"), self.copies))

    @property
    def calendar_failure_rate(self) -> float:
        """The failure rate per unit of calendar time, and not of running time."""
        return (self.failure_rate or 0) * self.value("duty")

    @property
    def has_support(self) -> bool:
        """Whether it is more than copies in series that fail and are repaired at constant rates."""
        is_special = any(self.value(name) != value for name, value in SUPPORT_DEFAULTS.items())
        return is_special or bool(self.crew or self.life_spread) or self.needed < self.copies

    def value(self, name: str) -> float:
        """One of the figures in `DEFAULTS`, or its default."""
        stated: float | None = getattr(self, name)
        return DEFAULTS[name] if stated is None else stated

    def total(self, name: str) -> float:
        """What all of its copies in one system add to one of the study's `totals`."""
        return self.copies * dict(self.totals).get(name, 0.0)

    def stated(self) -> dict[str, float]:
        """The numbers that are given, apart from the totals."""
        numbers: zip[tuple[str, Any]] = zip(NUMBERS, self, strict=False)
        return {name: value for name, value in numbers if value is not None}

    def overridden_by(self, other: "Figures") -> "Figures":
        changes: dict[str, Any] = other.stated()
        if "failure_rate" in changes:
            # A new mean life takes the place of a life that was given by its scale.
            changes.setdefault("scale", None)
        if "shape" in changes:
            changes["life_spread"] = None
        if other.crew is not None:
            changes["crew"] = other.crew
        if other.totals:
            changes["totals"] = tuple(dict(self.totals + other.totals).items())
        figures = self._replace(**changes)
        if figures.scale is None:
            return figures
        mean_life = weibull_mean(figures.scale, figures.value("shape"))
        return figures._replace(failure_rate=1 / mean_life)


NUMBERS = Figures._fields[: Figures._fields.index("crew")]
"""The figures that are single numbers."""
USAGE_FIGURES = ("quantity", "duty", "required")
"""The figures that say how a part is used, and not what it is. A value of 1 changes nothing."""
MEAN_OF = {"failure_rate": "mtbf", "repair_rate": "mttr"}
"""The mean time that may stand for each rate."""

SCALED_BY = {
    "failure_rate": "failure_factor",
    "probability": "failure_factor",
    "repair_rate": "repair_factor",
    "production_cost": "cost_factor",
    "repair_cost": "cost_factor",
    "preventive_cost": "cost_factor",
    "spare_cost": "cost_factor",
}
"""The factor of an alternative that multiplies each figure."""


def weibull_mean(scale: float, shape: float) -> float:
    return scale * math.gamma(1 + 1 / shape)


def inverse(value: float) -> float:
    """A rate's mean time, or the reverse. What never happens has a rate of 0."""
    return 1 / value if value else math.inf


class Alternative(NamedTuple):
    """One way to build a component, as changes to its listed figures."""

    failure_factor: float = 1
    repair_factor: float = 1
    cost_factor: float = 1
    outright: Figures = Figures()
    """Figures that replace the component's own. No factor applies to them."""
    description: str = ""

    def applied_to(self, listed: Figures) -> Figures:
        scaled = {
            name: getattr(self, SCALED_BY[name]) * value
            for name, value in listed.stated().items()
            if name in SCALED_BY
        }
        if listed.scale is not None:
            scaled["scale"] = listed.scale * inverse(self.failure_factor)
        return listed._replace(**scaled).overridden_by(self.outright)

    def changes_nothing(self, listed: Figures) -> bool:
        if (self.failure_factor, self.repair_factor, self.cost_factor) != (1, 1, 1):
            return False
        if self.outright.crew not in (None, listed.crew or ""):
            return False
        current = DEFAULTS | {"required": listed.copies} | listed.stated() | dict(listed.totals)
        outright = self.outright.stated() | dict(self.outright.totals)
        # The failure rate beside a scale says the same, and every component has one.
        outright.pop("scale", None)
        return all(
            math.isclose(value, current.get(name, math.nan), rel_tol=_LISTED_ROUNDING)
            for name, value in outright.items()
        )


Alternatives = Mapping[str, Mapping[str, Alternative]]
"""By component, and then by the alternative's name."""
