"""How much work is left. It is counted and not timed, so that a run can be replayed."""

from __future__ import annotations

import math
import time


class Effort:
    """An allowance of work, in rough seconds. Only `budget.seconds` brings in the clock."""

    def __init__(
        self, seconds: float, deadline: float = math.inf, whole: Effort | None = None
    ) -> None:
        self._seconds = seconds
        self._deadline = deadline
        self._whole = whole

    @property
    def left(self) -> float:
        if time.monotonic() > self._deadline:
            return 0.0
        return max(self._seconds, 0.0)

    def spend(self, seconds: float) -> None:
        effort: Effort | None = self
        while effort:
            effort._seconds -= seconds
            effort = effort._whole

    def share(self, fraction: float) -> Effort:
        """A part of what is left. What it does not spend stays with the whole."""
        return Effort(fraction * self.left, self._deadline, self)
