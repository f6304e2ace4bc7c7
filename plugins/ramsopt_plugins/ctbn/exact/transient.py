"""The transient solution of a chain, by whichever method is cheaper.

Squaring costs about states^3 for each doubling of the horizon. Uniformization costs about the
number of transitions for each tick, and a stiff chain needs many ticks. So a small chain is
squared at once. A larger one is uniformized, and is squared after all if that takes too long.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ramsopt import Floats
from ramsopt_plugins.ctbn.exact.limits import MOST_SQUARED, TooLarge
from ramsopt_plugins.ctbn.exact.markov_chain import Chain, Curve, SparseMatrix, Totals
from ramsopt_plugins.ctbn.exact.squaring import SquaredMatrices, Squaring
from ramsopt_plugins.ctbn.exact.uniformization import Stepping, Unsettled

_ALWAYS_SQUARED = 256
"""A chain with up to this many states is squared at once."""

# Work is counted in transitions visited, each of which takes about a nanosecond.
_MOST_WORK = 1e11
_WORK_PER_STATE = 4
_WORK_PER_TICK = 30_000

_BYTES_PER_TRANSITION = 12
_BYTES_PER_STATE = 48
_MOST_CALLS_REMEMBERED = 8
_MOST_TIMES_REMEMBERED = 2**13


class Transient:
    """The distribution of a chain through time, up to a horizon that may be infinite.

    Parameters
    ----------
    chain : Chain
        The chain to solve.
    horizon : float
        The latest time that will be asked about.
    nodes : sequence of str
        The names by which an error calls the chain.
    matrices : SquaredMatrices, optional
        The transition matrices, if a solution from another start has them.

    Attributes
    ----------
    rate : float
        The chain's fastest exit rate.
    memo : dict
        Other modules keep here what they derive from this solution, so that it is cached with it.
    """

    is_rough = False
    breaks: Floats = np.zeros(0)

    def __init__(
        self,
        chain: Chain,
        horizon: float,
        nodes: Sequence[str],
        matrices: SquaredMatrices | None = None,
    ) -> None:
        self.chain = chain
        self.horizon = horizon
        self._nodes = nodes
        self.rate = float((chain.rates.sum(axis=1) + chain.stop_rates).max(initial=0))
        self.memo: dict[Hashable, Any] = {}
        state_bytes = (_BYTES_PER_STATE + len(chain.columns)) * len(chain)
        self._chain_bytes = int(_BYTES_PER_TRANSITION * chain.rates.nnz + state_bytes)
        self._solution: Squaring | Stepping | None = None
        # A chain that never moves is seldom asked for more than its start.
        if matrices is not None or (self.rate and len(chain) <= _ALWAYS_SQUARED):
            self._solution = self._square(matrices)

    @property
    def is_solved(self) -> bool:
        """Whether `totals` can be had without solving a large chain."""
        return self._solution is not None

    @property
    def final(self) -> Floats:
        """The distribution at the horizon, in the shape (states,)."""
        return self.totals.final[:-1] if self.rate else self.chain.start

    @property
    def totals(self) -> Totals:
        solution = self._solution
        if solution is None:
            no_outputs = sparse.csr_array((len(self.chain) + 1, 0))
            solution = self._solve(no_outputs)
        return solution.totals

    def curve(self, weights: Floats | SparseMatrix) -> Curve:
        """Return the function from times to the distribution at each, multiplied by `weights`.

        `weights` has the shape (states + 1, outputs), where the last row is for having stopped.
        Under uniformization, each new curve costs a pass over the chain.
        """
        solution = self._solve(weights)
        compute = solution.curve(weights) if isinstance(solution, Squaring) else solution.at
        return remembering(compute)

    # How often the chain leaves a state is its probability times its rate, which is the weight.
    flow_curve = curve

    def restarted(self, start: Floats) -> "Transient":
        """Return the solution of the same chain from another distribution, of shape (states,)."""
        chain = replace(self.chain, start=start, stopped_at_start=0.0)
        return Transient(chain, self.horizon, self._nodes, self._matrices)

    @property
    def nbytes(self) -> int:
        matrices = self._matrices
        if matrices is None:
            return self._chain_bytes
        return self._chain_bytes + matrices.nbytes

    @property
    def _matrices(self) -> SquaredMatrices | None:
        return self._solution.matrices if isinstance(self._solution, Squaring) else None

    def _square(self, matrices: SquaredMatrices | None = None) -> Squaring:
        start = np.append(self.chain.start, self.chain.stopped_at_start)
        return Squaring(matrices or SquaredMatrices(self.chain, self.horizon), start)

    def _solve(self, weights: Floats | SparseMatrix) -> Squaring | Stepping:
        """Return a solution that can give the distribution multiplied by `weights`."""
        if isinstance(self._solution, Squaring):
            return self._solution
        size = len(self.chain)
        if size <= _ALWAYS_SQUARED:
            self._solution = self._square()
            return self._solution
        can_square = size <= MOST_SQUARED
        # Where squaring is possible, uniformization may cost only about as much as that would.
        most_work = min(size**3, _MOST_WORK / 5) if can_square else _MOST_WORK
        work_per_tick = self.chain.rates.nnz + _WORK_PER_STATE * size + _WORK_PER_TICK
        most_ticks = int(most_work / work_per_tick)
        try:
            self._solution = Stepping(self.chain, self.horizon, weights, most_ticks)
        except Unsettled:
            if not can_square:
                raise TooLarge.group(
                    self._nodes,
                    f"has {size:,} states and would not settle within {most_ticks:,} of its "
                    "fastest steps. Such rates and horizons are solved for up to "
                    f"{MOST_SQUARED:,} states",
                ) from None
            self._solution = self._square()
        return self._solution


def remembering(compute: Curve) -> Curve:
    """Return the curve with a small cache. Designs that share a group ask for the same times."""
    recent: dict[bytes, Floats] = {}

    def cached_curve(times: Floats) -> Floats:
        key = times.tobytes()
        values = recent.get(key)
        if values is None:
            if len(recent) >= _MOST_CALLS_REMEMBERED or len(times) > _MOST_TIMES_REMEMBERED:
                recent.clear()
            values = compute(times)
            recent[key] = values
        return values

    return cached_curve
