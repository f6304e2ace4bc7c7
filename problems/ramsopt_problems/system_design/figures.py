"""A component's figures, and what an alternative makes of them."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Figures(NamedTuple):
    """What a table says of each copy of a component. None stands for what it does not say."""

    failure_rate: float | None = None
    repair_rate: float | None = None
    production_cost: float | None = None
    repair_cost: float | None = None
    probability: float | None = None
    quantity: float | None = None
    duty: float | None = None
    required: float | None = None
    """How many copies must be up. The model takes only all of them."""

    @property
    def copies(self) -> int:
        return 1 if self.quantity is None else int(self.quantity)

    @property
    def ageing(self) -> float:
        """The failure rate in calendar time, of which it runs only the share `duty`."""
        duty = 1 if self.duty is None else self.duty
        return (self.failure_rate or 0) * duty

    def given(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value is not None}

    def overridden(self, other: "Figures") -> "Figures":
        return self._replace(**other.given())


SCALED_BY = {
    "failure_rate": "failure_factor",
    "probability": "failure_factor",
    "repair_rate": "repair_factor",
    "production_cost": "cost_factor",
    "repair_cost": "cost_factor",
}
"""The factor of an alternative that multiplies each figure."""


class Alternative(NamedTuple):
    failure_factor: float = 1
    repair_factor: float = 1
    cost_factor: float = 1
    outright: Figures = Figures()
    """Figures that replace the component's own. No factor applies to them."""
    description: str = ""

    def applied_to(self, listed: Figures) -> Figures:
        scaled = {
            name: getattr(self, SCALED_BY[name]) * value
            for name, value in listed.given().items()
            if name in SCALED_BY
        }
        return listed._replace(**scaled).overridden(self.outright)

    def changes_nothing(self, listed: Figures) -> bool:
        own = {"quantity": 1.0, "duty": 1.0, "required": 1.0} | listed.given()
        factors = (self.failure_factor, self.repair_factor, self.cost_factor)
        return factors == (1, 1, 1) and all(
            math.isclose(value, own.get(name, math.nan), rel_tol=1e-3)
            for name, value in self.outright.given().items()
        )


Alternatives = Mapping[str, Mapping[str, Alternative]]
"""By component, and then by the alternative's name."""
