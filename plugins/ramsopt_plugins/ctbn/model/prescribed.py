"""A part that is known only by its probability of being down at each time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ramsopt import Floats


@dataclass(frozen=True)
class Prescribed:
    """An independent part whose probability of being down is a given function of time.

    That says nothing of its history. So it cannot be simulated, observed or change a rate, and no
    outages are counted through it.

    Attributes
    ----------
    name : str
        The name by which conditions refer to it. Its states are "up" and "down".
    probability : callable
        From an array of times to an array of probabilities, of the same shape.
    never_returns : bool, default False
        Whether it stays down once it is down. `Reached` needs that.
    jumps : sequence of (float, float)
        Each pair is a time at which the probability may jump, and the period of such jumps.

    Examples
    --------
    A valve's hidden failures are put right every 720 hours:

    >>> import numpy as np
    >>> from ramsopt_plugins.ctbn import Network, Prescribed
    >>> valve = Prescribed("valve", lambda t: -np.expm1(-1e-5 * (t % 720)), jumps=[(720, 720)])
    >>> round(Network([valve]).time_in_states("valve", 7200)["down"], 2)
    25.86
    """

    name: str
    probability: Callable[[Floats], Floats]
    never_returns: bool = False
    jumps: Sequence[tuple[float, float]] = ()
