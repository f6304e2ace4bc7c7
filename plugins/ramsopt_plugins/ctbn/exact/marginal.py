"""Solutions for one part that give its state at each time, but no Markov chain of it.

A decision diagram needs no more than that of a group, so these join the groups' chains there. To
the diagram, each shows a chain of the two states up and down, whose moves have the rate 1.

- Of n independent copies, the number down is binomial.
- Where a fleet shares a shelf or a crew, the copies that are down are a uniform random subset of
  all. So, given the fleet's counts, one system's number is hypergeometric.

The part is down while at least m of its n copies are. It goes down when one more fails while
m - 1 are down, and comes up when one returns while m are down.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse, special

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn.exact.count_chain import CountChain, binomial_pmf, log_combinations
from ramsopt_plugins.ctbn.exact.markov_chain import Chain, Curve, SparseMatrix
from ramsopt_plugins.ctbn.exact.one_copy import OneCopy
from ramsopt_plugins.ctbn.exact.quadrature import integrate
from ramsopt_plugins.ctbn.exact.transient import Transient, remembering
from ramsopt_plugins.ctbn.model.prescribed import Prescribed
from ramsopt_plugins.ctbn.model.support import CopyFigures

_DOWNTIME_KINDS = ("repair downtime", "planned downtime", "work")
_MOST_JUMPS = 20_000


class Marginal(ABC):
    """It has the members of a `Transient` that `joint` uses."""

    rate: float
    is_rough = False
    breaks: Floats = np.zeros(0)

    def __init__(self, name: str, never_returns: bool, horizon: float) -> None:
        self.horizon = horizon
        self.memo: dict[Hashable, Any] = {}
        self._name = name
        self._never_returns = never_returns

    @abstractmethod
    def probabilities(self, times: Floats) -> Floats:
        """That the part is up and that it is down, in the shape (times, 2)."""

    @abstractmethod
    def flows(self, times: Floats) -> Floats:
        """How often the part ceases to be up, and to be down, in the shape (times, 2)."""

    @abstractmethod
    def activity(self, kind: str) -> float:
        """One system's total of an `Activity`."""

    @property
    def chain(self) -> Chain:
        return _up_and_down(self._name, can_return=not self._never_returns)

    @property
    def final(self) -> Floats:
        return np.asarray(self.probabilities(np.array([self.horizon]))[0])

    def curve(self, weights: SparseMatrix) -> Curve:
        dense_weights = weights.toarray()[:-1]
        return remembering(lambda times: self.probabilities(times) @ dense_weights)

    def flow_curve(self, weights: SparseMatrix) -> Curve:
        dense_weights = weights.toarray()[:-1]
        return remembering(lambda times: self.flows(times) @ dense_weights)


@functools.lru_cache(maxsize=4096)
def _up_and_down(name: str, can_return: bool) -> Chain:
    rates = sparse.csr_array(np.array([[0, 1], [can_return, 0]], float))
    return Chain({name: np.arange(2)}, np.array([1.0, 0]), rates, np.zeros(2), 0.0)


class PrescribedCurve(Marginal):
    """The function of a `Prescribed` part. `check_terms` lets nothing ask for its history."""

    rate = 1.0  # Any rate above 0 says that the probabilities change.
    is_rough = True

    def __init__(self, part: Prescribed, horizon: float) -> None:
        if horizon == math.inf:
            raise InputError(f"{part.name!r} has a probability at each time, but no long run.")
        super().__init__(part.name, part.never_returns, horizon)
        self._part = part

    @property
    def breaks(self) -> Floats:  # type: ignore[override]
        jumps = self._part.jumps
        if sum((self.horizon - first) / period for first, period in jumps) > _MOST_JUMPS:
            raise InputError(
                f"The probability of {self._name!r} jumps more than {_MOST_JUMPS:,} times within "
                "the horizon, which is too many for a mean over time. Shorten the horizon."
            )
        series = [np.arange(min(first, self.horizon), self.horizon, step) for first, step in jumps]
        return np.concatenate([[], *series])

    def probabilities(self, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            down = np.broadcast_to(self._part.probability(times), times.shape)
        for place in np.flatnonzero(~((down >= 0) & (down <= 1))):
            raise InputError(
                f"The probability of {self._name!r} must be from 0 to 1, but is "
                f"{down[place]:.12g} at the time {times[place]:.6g}."
            )
        return np.column_stack([1 - down, down])

    def flows(self, times: Floats) -> Floats:
        raise InputError(f"{self._name!r} has no history.")

    def activity(self, kind: str) -> float:
        raise InputError(f"{self._name!r} has no history.")


class IndependentCopies(Marginal):
    """Copies that neither wait for each other nor change each other's ageing."""

    def __init__(self, name: str, figures: CopyFigures, horizon: float, copy: OneCopy) -> None:
        super().__init__(name, figures.never_returns, horizon)
        self._figures = figures
        self._copy = copy
        self.rate = copy.rate * figures.quantity
        self.is_rough = copy.is_rough
        self.breaks = copy.breaks
        self.nbytes = copy.nbytes

    def probabilities(self, times: Floats) -> Floats:
        return self._part_probabilities(self._copy.phases(times))

    def flows(self, times: Floats) -> Floats:
        figures = self._figures
        if not figures.quantity:
            return np.zeros((len(times), 2))
        up, down = _up_and_down_of(self._copy.phases(times))
        is_critical = binomial_pmf(figures.fewest_down - 1, figures.quantity - 1, down, up)
        return np.asarray(figures.quantity * is_critical[:, None] * self._copy.flows(times))

    def activity(self, kind: str) -> float:
        if kind in self._copy.counts:
            return self._figures.quantity * self._copy.counts[kind]
        if "times" not in self.memo:
            self.memo["times"] = integrate(
                self._activity_rates, self.horizon, self.rate, self.breaks, self.is_rough
            )
        return float(self.memo["times"][_DOWNTIME_KINDS.index(kind)])

    def _activity_rates(self, times: Floats) -> Floats:
        """Return a column for each of `_DOWNTIME_KINDS`."""
        phases = self._copy.phases(times)
        _, repair, planned = phases.T
        _, copy_down = _up_and_down_of(phases)
        part_down = self._part_probabilities(phases)[:, 1]
        per_copy_down = part_down / np.where(copy_down > 0, copy_down, 1)
        at_work = planned + repair if self._figures.repair_rate else planned
        work = self._figures.quantity * at_work
        return np.column_stack([repair * per_copy_down, planned * per_copy_down, work])

    def _part_probabilities(self, phases: Floats) -> Floats:
        figures = self._figures
        up, down = _up_and_down_of(phases)
        if not figures.quantity:
            return np.tile([0.0, 1.0], (len(phases), 1))
        if figures.quantity == 1:
            return np.column_stack([up, down])
        # The tails of the binomial distribution.
        part_up = special.betainc(figures.required, figures.fewest_down, up)
        part_down = special.betainc(figures.fewest_down, figures.required, down)
        return np.column_stack([part_up, part_down])


def _up_and_down_of(phases: Floats) -> tuple[Floats, Floats]:
    up, repair, planned = phases.T
    return np.minimum(up, 1), np.minimum(repair + planned, 1)


class PooledCopies(Marginal):
    """Exponential copies in a fleet that shares their shelf or their crew.

    `transient` is the solution of `counts`, and `states` has the number that `counts` gives to
    each of its states.
    """

    def __init__(
        self,
        name: str,
        figures: CopyFigures,
        speed: float,
        counts: CountChain,
        transient: Transient,
    ) -> None:
        super().__init__(name, figures.never_returns, transient.horizon)
        self._figures = figures
        self._counts = counts
        self._transient = transient
        self.rate = transient.rate

        fewest_down = figures.fewest_down
        in_system = self._shares_of_one_system()  # (states, copies down in one system)
        self._chance_down = in_system[:, fewest_down:].sum(axis=1)
        chance_up = in_system[:, :fewest_down].sum(axis=1)
        failure_rate = figures.required * figures.failure_rate * speed
        going_down = in_system[:, fewest_down - 1] * failure_rate
        return_rate = fewest_down * counts.repair_rates / np.maximum(counts.down, 1)
        coming_up = in_system[:, fewest_down] * return_rate

        by_state = np.column_stack([chance_up, self._chance_down, going_down, coming_up])
        states = transient.chain.count_states(name)
        # One curve serves for all four, because each curve of a large chain costs a pass.
        self._curve = transient.curve(np.vstack([by_state[states], np.zeros(4)]))

    @property
    def nbytes(self) -> int:
        return self._transient.nbytes

    def probabilities(self, times: Floats) -> Floats:
        return self._curve(times)[:, :2]

    def flows(self, times: Floats) -> Floats:
        return self._curve(times)[:, 2:]

    def activity(self, kind: str) -> float:
        return chain_activity(self._transient, self._name, self._counts, kind, self._chance_down)

    def _shares_of_one_system(self) -> Floats:
        quantity = self._figures.quantity
        copies = quantity * self._figures.systems
        most_down = int(self._counts.down.max())
        in_fleet = np.arange(most_down + 1)[:, None]
        in_system = np.arange(min(quantity, max(most_down, self._figures.fewest_down)) + 1)
        log_ways = log_combinations(quantity, in_system)
        log_ways = log_ways + log_combinations(copies - quantity, in_fleet - in_system)
        shares = np.exp(log_ways - log_combinations(copies, in_fleet))
        shares /= shares.sum(axis=1, keepdims=True)
        return np.asarray(shares[self._counts.down])


def chain_activity(
    transient: Transient, name: str, counts: CountChain, kind: str, chance_down: Floats
) -> float:
    """Return an `Activity` of the `Copies` called `name`, from a chain that has its counts."""
    states = transient.chain.count_states(name)
    totals = transient.totals
    occupancy = np.bincount(states, totals.occupancy[:-1], len(counts)).astype(float)
    final = np.bincount(states, totals.final[:-1], len(counts)).astype(float)
    return counts.activity(kind, occupancy, final, chance_down)
