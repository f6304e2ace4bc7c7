"""A chain's distribution through time, by whichever method is cheaper."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from scipy import sparse

from ramsopt import Floats
from ramsopt_plugins.ctbn.chain import Chain
from ramsopt_plugins.ctbn.limits import TooLarge
from ramsopt_plugins.ctbn.squaring import Squaring
from ramsopt_plugins.ctbn.stepping import Stepping, Unsettled

_ALWAYS_SQUARED = 256
_MOST_SQUARED = 4096
_MOST_WORK = 5e10
"""Transitions visited in one pass, each of which takes about a nanosecond."""
_WORK_PER_TICK = 30_000

Curve = Callable[[Floats], Floats]


class Transient:
    """Distributions have one more entry than the chain has states: having stopped."""

    def __init__(self, chain: Chain, horizon: float, nodes: Sequence[str]) -> None:
        self.chain, self.horizon, self._nodes = chain, horizon, nodes
        self.rate = float((chain.rates.sum(axis=1) + chain.leak).max(initial=0))
        self.memo: dict[Hashable, Any] = {}
        """What has been worked out from this solution."""
        self._solution: Squaring | Stepping | None = None
        if len(chain) <= _ALWAYS_SQUARED:
            self._solution = Squaring(chain, horizon)

    @property
    def nbytes(self) -> int:
        chain = self.chain
        own = 12 * chain.rates.nnz + (48 + len(chain.columns)) * len(chain)
        return int(own + getattr(self._solution, "nbytes", 0))

    def _solve(self, weights: Any) -> Squaring | Stepping:
        if isinstance(self._solution, Squaring):
            return self._solution
        size = len(self.chain)
        work = _MOST_WORK if size > _MOST_SQUARED else min(size**3, _MOST_WORK / 10)
        ticks = int(work / (self.chain.rates.nnz + 4 * size + _WORK_PER_TICK))
        try:
            self._solution = Stepping(self.chain, self.horizon, weights, ticks)
        except Unsettled:
            if size > _MOST_SQUARED:
                raise TooLarge.group(
                    self._nodes,
                    f"has {size:,} states and is still changing after {ticks:,} of its fastest "
                    f"steps. Rates so far apart are solved for up to {_MOST_SQUARED:,} states",
                ) from None
            self._solution = Squaring(self.chain, self.horizon)
        return self._solution

    @property
    def solution(self) -> Squaring | Stepping:
        return self._solution or self._solve(sparse.csr_array((len(self.chain) + 1, 0)))

    def curve(self, weights: Any) -> Curve:
        """A function from times to the distribution at each, multiplied by `weights`."""
        solution = self._solve(weights)
        curve = solution.curve(weights) if isinstance(solution, Squaring) else solution.at
        recent: dict[bytes, Floats] = {}

        def remembering(times: Floats) -> Floats:
            # Designs that share this group mostly ask for the same times.
            if (found := recent.get(key := times.tobytes())) is None:
                if len(recent) >= 8:
                    recent.clear()
                found = recent[key] = curve(times)
            return found

        return remembering
