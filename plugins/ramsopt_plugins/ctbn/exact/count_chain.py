"""Exponential copies as a Markov chain on two counts, in place of 2^n states.

Of N copies with S spares, let o parts be on order, and let r copies have their spare: these are
under repair, or queue for the crew. Then w = max(o - S, 0) copies wait for a spare, and w + r are
down. The moves are:

- a failure, which orders a part, and adds to r if o < S;
- a common cause, which does so for every copy that is up;
- a delivery, at the rate o / lead time, which adds to r if o > S;
- the end of a repair, at the rate min(r, crew size) * repair rate.

With no shelf, o stays 0, and this is a birth and death chain. N counts the copies of all the
systems that share the shelf or the crew.

Counts that are too rare to matter get no state. Each is at most a Poisson number: o is that of an
infinite-server queue, and so is r while the crew keeps up.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.ctbn.model.structure import RateFactor, Rule
from ramsopt_plugins.ctbn.model.support import CopyFigures

_NEGLIGIBLE = 1e-16
"""Of the chance that the part is down. Counts that are together rarer than this get no state."""

Counts = NDArray[np.intp]


class CountLimits(NamedTuple):
    """The largest o and r that have a state."""

    on_order: int
    with_spare: int

    @property
    def states(self) -> int:
        """An upper bound on the number of states."""
        return (self.on_order + 1) * (self.with_spare + 1)


def count_limits(
    figures: CopyFigures, factors: tuple[RateFactor, ...], until: float
) -> CountLimits:
    """Bound the counts under the worst stress. Copies that stay down are counted up to `until`."""
    copies = figures.systems * figures.quantity
    most_on_order = figures.spares + copies if figures.lead_time else 0
    if figures.common_cause:
        return CountLimits(most_on_order, copies)

    worst_stress = math.prod(max(factor.if_false, factor.if_true) for factor in factors)
    failures = copies * figures.failure_rate * max(figures.dormancy, 1) * worst_stress
    at_start = copies * figures.initially_down
    mean_on_order = at_start + failures * figures.lead_time
    on_order = _poisson_limit(mean_on_order, figures.spares + figures.fewest_down, most_on_order)

    if not figures.repair_rate:
        mean_with_spare = at_start + failures * until
    elif figures.lead_time:
        # A repair starts at a failure or at a delivery, and each is as frequent as the other.
        mean_with_spare = at_start + 2 * failures / figures.repair_rate
    else:
        mean_with_spare = at_start + failures / figures.repair_rate
    with_spare = _poisson_limit(mean_with_spare, figures.fewest_down, copies)
    if with_spare > figures.crew_size:
        with_spare = copies
    return CountLimits(on_order, with_spare)


def _poisson_limit(mean: float, needed: int, most: int) -> int:
    """The count, up to `most`, beyond which the tail is nothing beside the tail at `needed`."""
    if most <= needed or mean >= most:
        return most
    from scipy.special import gammainc

    counts = np.arange(max(needed, 1), most + 1)
    tails = gammainc(counts, mean)  # The probability of each count or more.
    further = np.count_nonzero(tails[1:] > _NEGLIGIBLE * tails[0])
    return int(counts[further])


class CountChain:
    """The states and moves of one `Copies`.

    Attributes
    ----------
    on_order, with_spare, down : ndarray of shape (states,)
        The counts o, r and w + r in each state.
    rules : list of Rule
        The moves.
    start : ndarray of shape (states,)
        The distribution at time 0.
    """

    def __init__(self, figures: CopyFigures, factors: tuple[RateFactor, ...], until: float) -> None:
        self._figures = figures
        self._copies = figures.systems * figures.quantity
        limits = count_limits(figures, factors, until)
        on_order, with_spare = np.indices((limits.on_order + 1, limits.with_spare + 1))
        down = np.maximum(on_order - figures.spares, 0) + with_spare
        is_state = down <= self._copies
        self.on_order: Counts = on_order[is_state]
        self.with_spare: Counts = with_spare[is_state]
        self.down: Counts = down[is_state]
        # The number of the state for each o and r. A last row and column stand for any more.
        self._numbers = np.full((limits.on_order + 2, limits.with_spare + 2), -1)
        self._numbers[self.on_order, self.with_spare] = np.arange(len(self.down))
        self._under_repair = np.minimum(self.with_spare, figures.crew_size)

        rules = [self._rule(self._failures(), factors), self._rule(self._returns(), ())]
        self.rules = [rule for rule in rules if len(rule.rates)]
        self.start = self._start()

    def __len__(self) -> int:
        return len(self.down)

    @property
    def is_down(self) -> NDArray[np.bool_]:
        """Whether the part is down in each state, where the chain is of one system."""
        return self.down >= self._figures.fewest_down

    @property
    def repair_rates(self) -> Floats:
        """How often a repair ends in each state."""
        return np.asarray(self._under_repair * self._figures.repair_rate)

    def activity(self, kind: str, occupancy: Floats, final: Floats, chance_down: Floats) -> float:
        """Return one system's total of an `Activity`.

        The arguments have the shape (states,). They are the expected time in each state, its
        probability at the horizon, and the chance that a given system's part is down in it.
        """
        systems = self._figures.systems
        repairs = float(occupancy @ self.repair_rates) / systems
        if kind == "repairs":
            return repairs
        if kind == "failures":
            # Each failure has been repaired, or its copy is still down.
            newly_down = float(final @ self.down - self.start @ self.down)
            return max(repairs + newly_down / systems, 0.0)
        if kind == "empty shelf":
            return float(occupancy @ (self.on_order >= self._figures.spares))

        phase, _, suffix = kind.partition(" ")
        copies_by_phase = {
            "work": self._under_repair,
            "repair": self._under_repair,
            "spare": self.down - self.with_spare,
            "crew": self.with_spare - self._under_repair,
        }
        copies = copies_by_phase[phase]
        if suffix == "downtime":
            return float(occupancy @ (chance_down * copies / np.maximum(self.down, 1)))
        return float(occupancy @ copies) / systems

    def _state(self, on_order: Counts, with_spare: Counts) -> Counts:
        """The number of each state, or -1 for one that is beyond the limits."""
        rows, columns = self._numbers.shape
        return np.asarray(
            self._numbers[np.minimum(on_order, rows - 1), np.minimum(with_spare, columns - 1)]
        )

    def _after_failures(self, on_order: Counts, with_spare: Counts, count: Counts | int) -> Counts:
        if not self._figures.lead_time:
            return self._state(on_order, with_spare + count)
        on_shelf = np.maximum(self._figures.spares - on_order, 0)
        return self._state(on_order + count, with_spare + np.minimum(count, on_shelf))

    def _failures(self) -> list[tuple[Counts, Floats]]:
        """For each kind of failure, its target and its rate from each state."""
        figures = self._figures
        up = self._copies - self.down
        running = np.minimum(up, figures.systems * figures.required)
        exposure = running + figures.dormancy * (up - running)
        alone = (1 - figures.common_cause) * figures.failure_rate * exposure
        together = np.where(up > 0, figures.common_cause * figures.failure_rate, 0.0)
        return [
            (self._after_failures(self.on_order, self.with_spare, 1), alone),
            (self._after_failures(self.on_order, self.with_spare, up), together),
        ]

    def _returns(self) -> list[tuple[Counts, Floats]]:
        """Likewise for the end of a repair, and for a delivery."""
        figures = self._figures
        moves = [(self._state(self.on_order, self.with_spare - 1), self.repair_rates)]
        if figures.lead_time:
            is_awaited = self.on_order > figures.spares
            targets = self._state(self.on_order - 1, self.with_spare + is_awaited)
            moves.append((targets, self.on_order / figures.lead_time))
        return moves

    def _rule(self, moves: list[tuple[Counts, Floats]], factors: tuple[RateFactor, ...]) -> Rule:
        targets = np.column_stack([targets for targets, _ in moves])
        rates = np.column_stack([rates for _, rates in moves])
        sources, kinds = np.nonzero((targets >= 0) & (rates > 0))
        return Rule(sources, targets[sources, kinds], rates[sources, kinds], factors)

    def _start(self) -> Floats:
        start = np.zeros(len(self))
        if not self._figures.initially_down:
            start[0] = 1
            return start
        failed = np.arange(self._copies + 1)
        none = np.zeros_like(failed)
        states = self._after_failures(none, none, failed)
        chance = self._figures.initially_down
        probabilities = binomial_pmf(failed, self._copies, np.array(chance), np.array(1 - chance))
        start[states[states >= 0]] = probabilities[states >= 0]
        return np.asarray(start / start.sum())


def log_combinations(total: Counts | int, chosen: Counts | int) -> Floats:
    """The logarithm of the binomial coefficient, which is minus infinity out of range."""
    from scipy.special import gammaln

    return np.asarray(gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1))


def binomial_pmf(count: Counts | int, trials: int, chance: Floats, complement: Floats) -> Floats:
    """`complement` is 1 - `chance`. It is given too, so that it keeps its digits."""
    from scipy.special import xlogy

    log_powers = xlogy(count, chance) + xlogy(trials - count, complement)
    return np.asarray(np.exp(log_combinations(trials, count) + log_powers))
