"""Newton's method for the zero of a falling function, with safeguards.

Until the zero is bracketed, a step is limited to a reach that doubles. After that, a step that
leaves the bracket or shrinks too slowly gives way to bisection. SciPy's solvers need the bracket
first, and take no infinite values.
"""

import math
from collections.abc import Callable

from ramsopt import RamsoptError

_TOLERANCE = 1e-8
_LARGE = 1e6
"""Beyond this, floats lie too far apart for an absolute tolerance."""
_MOST_STEPS = 300


def find_zero(
    function: Callable[[float], tuple[float, float]], start: float, low: float, high: float
) -> float:
    """The zero within [low, high], or else the end beyond which it lies.

    `function` gives its value and its derivative. Where it cannot be computed, its value is an
    infinity whose sign says on which side the zero lies. Its last call is at the zero, to within
    the tolerance.
    """
    left = -math.inf
    right = math.inf
    reach = 1.0
    last_length = 0.0
    last_proposal = math.inf
    x = min(max(start, low), high)
    for _ in range(_MOST_STEPS):
        value, derivative = function(x)
        if value == 0 or x == (high if value > 0 else low):
            return x
        if value > 0:
            left = x
        else:
            right = x
        length = abs(value / derivative) if derivative < 0 else math.inf
        if length < _TOLERANCE:
            return x + math.copysign(length, value)
        width = right - left
        if width < _TOLERANCE * max(1, abs(x) / _LARGE):
            return x
        is_slow = length > last_proposal / 2
        last_proposal = length
        if width == math.inf:
            if is_slow:
                length = max(length, 2 * last_length)
            length = min(length, reach)
            reach *= 2
        elif is_slow or length >= width:
            length = width / 2
        last_length = length
        x = min(max(x + math.copysign(length, value), low), high)
    raise RamsoptError("The fit did not converge.")
