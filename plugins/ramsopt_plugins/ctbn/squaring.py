"""Solves a small chain by squaring its transition matrix, so that stiffness costs little.

Nothing is ever subtracted, so that small probabilities keep their relative accuracy.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ramsopt import Floats
from ramsopt_plugins.ctbn.chain import Chain

_TERMS = 25
"""Of the series for a step with at most half a jump: the next weighs less than 1e-32."""
_UNDERFLOW = 1e-290
_MOST_BYTES_KEPT = 2**28


class Squaring:
    """Distributions here have one more entry than the chain has states: having stopped."""

    def __init__(self, chain: Chain, horizon: float) -> None:
        size = len(chain)
        rates = np.zeros((size + 1, size + 1))
        rates[:size, :size], rates[:size, size] = chain.rates.toarray(), chain.leak
        exits = rates.sum(axis=1)
        self._rate = float(exits.max()) or 1.0
        self._jump = (rates + np.diag(self._rate - exits)) / self._rate
        # A power of two, so that a time's binary digits say which matrices to apply.
        self._step = 2.0 ** min(math.floor(-1 - math.log2(self._rate)), 1000)
        self._horizon = horizon
        powers = [np.append(chain.start, chain.stopped)]
        for _ in range(_TERMS - 1):
            powers.append(powers[-1] @ self._jump)
        self._powers = np.array(powers)
        self._kept: list[tuple[float, Floats, bool]] | None = None
        self.nbytes = self._jump.nbytes

    def _poisson(self, times: Floats) -> Floats:
        ratios = np.outer(times * self._rate, 1 / np.arange(1, _TERMS))
        weights = np.column_stack([np.ones(len(times)), ratios.cumprod(axis=1)])
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def _ladder(self) -> Iterable[tuple[float, Floats, bool]]:
        """Spans that double, each with its transition matrix, and whether that is the limit."""
        return self._climb() if self._kept is None else self._kept

    def _climb(self) -> Iterator[tuple[float, Floats, bool]]:
        kept: list[tuple[float, Floats, bool]] | None = []
        span, settled = self._step, False
        matrix = np.zeros_like(self._jump)
        if span <= self._horizon:
            jump = self._jump if len(matrix) < 400 else sparse.csr_array(self._jump)
            for weight in self._poisson(np.array([span]))[0, ::-1]:
                matrix = jump @ matrix
                matrix.flat[:: len(matrix) + 1] += weight
        while span <= self._horizon and not settled:
            # Rescaling the rows keeps rounding from doubling with each squaring.
            matrix /= matrix.sum(axis=1, keepdims=True)
            matrix[matrix < _UNDERFLOW] = 0
            squared = matrix @ matrix
            settled = span > 1e307 or bool(
                (abs(squared - matrix) <= 1e-13 * matrix + _UNDERFLOW).all()
            )
            yield span, matrix, settled
            if kept is not None:
                kept.append((span, matrix, settled))
                kept = kept if len(kept) * matrix.nbytes <= _MOST_BYTES_KEPT else None
            span, matrix = 2 * span, squared
        self._kept = kept
        self.nbytes = matrix.nbytes * (1 + len(kept or ()))

    def _at(self, times: Floats) -> Floats:
        finite = np.where(np.isfinite(times), times, 0)
        found = self._poisson(np.fmod(finite, self._step)) @ self._powers
        for span, matrix, settled in self._ladder():
            if settled:
                found[times >= span] = self._powers[0] @ matrix
            elif (rows := np.fmod(finite, 2 * span) >= span).any():
                found[rows] = found[rows] @ matrix
        return found

    def curve(self, weights: Any) -> Callable[[Floats], Floats]:
        """A function from times to the distribution at each, multiplied by `weights`."""
        return lambda times: np.asarray(self._at(times) @ weights)

    @cached_property
    def settled(self) -> float:
        """Under an infinite horizon, a time after which nothing changes."""
        return max(span for span, _, _ in self._ladder())

    @cached_property
    def final(self) -> Floats:
        return np.asarray(self._at(np.array([self._horizon]))[0])

    @cached_property
    def occupancy(self) -> Floats:
        """The expected time in each state."""
        spans = np.array([math.fmod(self._horizon, self._step), self._step])
        beyond = self._poisson(spans)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        total, block = beyond @ self._powers[:-1] / self._rate
        for span, matrix, settled in self._ladder():
            if settled:
                total = block + (self._horizon - span) * (self._powers[0] @ matrix)
            elif math.fmod(self._horizon, 2 * span) >= span:
                total = block + total @ matrix
            block = block + block @ matrix
        return np.asarray(total)
