"""An augmented Lagrangian, whose weights follow the spread of each generation.

    fitness = loss + sum(multiplier * felt + weight * felt ** 2 / 2),
    felt = max(excess, -multiplier / weight).

With the right multipliers its minimum is on the limits, however narrow a band between two of them
is. Each weight is the standard deviation of the plain Lagrangian over the variance of the excess,
so no unit matters. pycma's own depends on the units, and is slow to unwind a multiplier.
`losses` have shape (count,), and `excess` has shape (count, limits).
"""

import numpy as np

from ramsopt import Floats

_PACE = 0.2
_LARGEST_PUSH = 2
"""In standard deviations of the excess."""


class AugmentedLagrangian:
    def __init__(self, limits: int) -> None:
        self._multipliers = np.zeros(limits)

    def rate(self, losses: Floats, excess: Floats) -> Floats:
        """The fitness of a generation, from which the multipliers also learn."""
        multipliers = self._multipliers
        deviations = excess.std(axis=0)
        is_level = deviations == 0
        deviations[is_level] = 1
        spread = (losses + excess @ multipliers).std() or 1
        weights = spread / deviations**2
        felt = np.maximum(excess, -multipliers / weights)
        fitness = losses + felt @ multipliers + felt**2 @ weights / 2
        pushes = np.clip(excess.mean(axis=0) / deviations, -_LARGEST_PUSH, _LARGEST_PUSH)
        raised = multipliers + _PACE * weights * deviations * pushes
        self._multipliers = np.where(is_level, multipliers, np.maximum(raised, 0))
        return np.asarray(np.nan_to_num(fitness))
