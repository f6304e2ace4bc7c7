"""The least score of one criterion under the limits, by dynamic programming with bounds.

1. Prices for the limits give a lower bound (`lagrangian`), and `repair` gives a design.
2. An option is dropped if, at those prices, it alone lifts the bound above that design's score.
3. The children that still have a choice are merged as in `kettelle`, the closest choices first. A
   part is dropped once its bound reaches the design's score, at any of a fan of prices.

Step 3 keeps only so many parts, those with the lowest bounds, and the lowest bound that it drops
bounds the answer. Steps 1 to 3 repeat with more parts, until none is dropped.

Pisinger (1995), A minimal algorithm for the multiple-choice knapsack problem, EJOR 83(2).
"""

from dataclasses import dataclass

import numpy as np

from ramsopt_plugins.modules.beam import Beam, fan_of_prices
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.dominance import Dominance
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.lagrangian import best_prices
from ramsopt_plugins.modules.linear_bounds import LinearBounds, linear_bounds, tangents
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.repair import repaired
from ramsopt_plugins.modules.tables import Menu

_WIDTHS = (256, 4096, 65_536, 1_000_000)
_TANGENT_ROUNDS = 2
_TIE = 1e-13


@dataclass
class Best:
    """What a search has found. `score` is infinite while `picks` misses the limits."""

    picks: Indices
    score: float = np.inf
    bound: float = -np.inf

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.score


def best_design(
    criteria: Criteria, dominance: Dominance, menu: Menu, target: int, effort: Effort
) -> Best:
    weights = np.eye(len(criteria))[target]
    limits = np.flatnonzero(np.isfinite(criteria.caps))
    best = Best(menu.cheapest(dominance.keys(menu.values)[:, target]))
    if (criteria.caps == -np.inf).any():
        return Best(best.picks, bound=np.inf)
    highest = criteria.scores(-menu.least(-menu.values).sum(axis=0)[None])[0, target]
    above_all = highest + 1e-6 * (abs(highest) or 1)

    def offer(picks: Indices) -> None:
        scores = criteria.scores(menu.values[picks].sum(axis=0)[None])[0]
        if (scores <= criteria.caps).all() and scores[target] < best.score:
            best.picks = picks
            best.score = float(scores[target])
        elif best.score == np.inf:
            best.picks = picks

    def ceiling() -> float:
        """Only a score below this is of interest."""
        return above_all if best.score == np.inf else best.score - _TIE * abs(best.score)

    def raise_bound(bound: float) -> None:
        best.bound = best.score if bound >= ceiling() else max(best.bound, bound)

    offer(best.picks)
    # The bounds on products are tight only near their reference, which tangents find better.
    for _ in range(_TANGENT_ROUNDS if criteria.long_curves else 0):
        linear = tangents(criteria, menu, best.picks)
        dual = best_prices(menu, linear, weights, limits, effort.share(0.15))
        offer(repaired(criteria, menu, dual.picks, weights, dual.prices, effort.share(0.15)))

    alive = np.arange(len(menu))
    for width in _WIDTHS:
        alive = np.union1d(alive, best.picks)
        core = menu.take(alive)
        linear = linear_bounds(criteria, core, np.searchsorted(alive, best.picks))
        dual = best_prices(core, linear, weights, limits, effort.share(0.4))
        offer(alive[repaired(criteria, core, dual.picks, weights, dual.prices, effort.share(0.3))])
        raise_bound(dual.bound)
        if best.is_proved:
            break

        costs = linear.terms @ (weights + dual.prices)
        costs -= core.least(costs)[core.owners]
        kept = np.flatnonzero(dual.bound + costs < ceiling())
        alive = alive[kept]
        linear = LinearBounds(linear.offsets, linear.terms[kept], linear.room)
        beam = Beam(criteria, dominance, core.take(kept), linear, fan_of_prices(dual, limits))
        found, lowest_dropped = beam.run(costs[kept], target, ceiling(), width, effort)
        if found is not None:
            offer(alive[found])
        raise_bound(lowest_dropped)
        if best.is_proved or not effort.left or beam.was_narrowed:
            break
    return best
