"""An axis: its range, and ticks with just enough digits to differ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ramsopt.spaces import Floats

_STEPS = 5
_MOST_DECADES = 7


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    label: str = ""
    log: bool = False
    whole: bool = False
    names: Mapping[float, str] | None = None
    """Ticks, in place of round numbers."""
    slant: float = 0
    grid: bool = True

    @staticmethod
    def around(values: Floats, margin: float, log: bool = False) -> "Scale":
        """A logarithmic one only if some value has a place on it."""
        log = log and bool((values > 0).any())
        values = np.log10(values[values > 0]) if log else values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        pad = margin * (high - low)
        if high - low <= max(1e-13 * abs(high), 1e-305):
            pad = 0.05 * abs(high) if abs(high) > 1e-300 and not log else 0.5
        low, high = low - pad, high + pad
        if log:
            return Scale(10.0 ** max(low, -307), 10.0 ** min(high, 307), log=True)
        return Scale(low, high)

    @property
    def font_size(self) -> float:
        return 8.5 if len(self.names or ()) < 25 else 7

    def share(self, values: Floats) -> Floats:
        """0 at the low end, and 1 at the high one."""
        if not self.log:
            return (values - self.low) / (self.high - self.low)
        logs = np.log10(values, out=np.where(values <= 0, -np.inf, np.nan), where=values > 0)
        return Scale(math.log10(self.low), math.log10(self.high)).share(logs)

    def ticks(self) -> Mapping[float, str]:
        if self.names is not None:
            return self.names
        return self._decades() if self.log and self.high > 3 * self.low else self._round_numbers()

    def _decades(self) -> dict[float, str]:
        powers = range(math.floor(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
        stride = math.ceil((len(powers) - 1) / _MOST_DECADES) or 1
        parts = (1,) if self.high > 200 * self.low else (1, 2, 5)
        values = (part * 10.0**power for power in powers if not power % stride for part in parts)
        return {
            value: f"{value:,.0f}" if 1000 <= value < 1e7 else f"{value:.4g}"
            for value in values
            if self.low <= value <= self.high
        }

    def _round_numbers(self) -> dict[float, str]:
        least = max((self.high - self.low) / (_STEPS + 1), self.whole)
        power = 10.0 ** math.floor(math.log10(least))
        parts = (1, 2, 5, 10) if self.whole and power == 1 else (1, 2, 2.5, 5, 10)
        step = next((part * power for part in parts if part * power >= least), 10 * power)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        values, largest = [n * step for n in counts], max(abs(self.low), abs(self.high))
        if not 1e-4 <= largest < 1e12:
            digits = min(15, math.ceil(math.log10(largest / step)) + 2)
            return {value: f"{value:.{digits}g}" for value in values}
        unit, suffix = (1e6, "M") if step >= 1e4 and largest >= 2e6 else (1, "")
        step /= unit
        places = next((n for n in range(15) if abs(round(step, n) - step) < step / 100), 15)
        return {value: f"{value / unit:,.{places}f}{suffix}" if value else "0" for value in values}
