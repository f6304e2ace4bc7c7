"""What is believed of a law before its records are seen.

A belief is about the logarithm v of a positive figure. On [low, high] its log density is

    -((v - centre) / spread)^2 / 2 + tilt v,

up to a constant. A lognormal figure has no tilt. A uniform one has the tilt 1 and an infinite
spread. With neither, the belief is flat in v, which says nothing of the figure's size.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

_NORMAL_95 = 1.6448536269514722
_REACH = 7
"""In standard deviations. A normal law has no mass to speak of beyond this."""
_WIDEST_UNIFORM = 25
"""A uniform figure has no mass to speak of so far below its greatest logarithm."""


@dataclass(frozen=True)
class Belief:
    centre: float = 0
    spread: float = math.inf
    tilt: float = 0
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def lognormal(cls, median: float, factor: float) -> Self:
        """`factor` times the median is the 95% point."""
        return cls(math.log(median), math.log(factor) / _NORMAL_95)

    @classmethod
    def uniform(cls, low: float, high: float) -> Self:
        log_high = math.log(high)
        log_low = math.log(low) if low > 0 else log_high - _WIDEST_UNIFORM
        return cls(tilt=1, low=log_low, high=log_high)

    def reciprocal(self) -> Self:
        """The same belief, about 1 over the figure."""
        return type(self)(-self.centre, self.spread, -self.tilt, -self.high, -self.low)

    def log_density(self, value: Any) -> Any:
        return self.tilt * value - 0.5 * ((value - self.centre) / self.spread) ** 2

    @property
    def bulk(self) -> tuple[float, float]:
        """The range that holds nearly all of the mass."""
        return self.within(_REACH)

    def within(self, deviations: float) -> tuple[float, float]:
        """The range of so many standard deviations, or the whole range of a uniform figure."""
        reach = deviations * self.spread
        return max(self.centre - reach, self.low), min(self.centre + reach, self.high)


@dataclass(frozen=True)
class Prior:
    """Independent beliefs about a law's slope and its life. None stands for no belief."""

    slope: Belief | None = None
    life: Belief | None = None
    is_life_the_mean: bool = False
    """Whether `life` is about the mean. Otherwise it is about the scale."""
    known_slope: float | None = None

    @property
    def has_beliefs(self) -> bool:
        return self.slope is not None or self.life is not None
