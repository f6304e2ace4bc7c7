"""Chooses the methods for a goal, and gathers their designs and their bounds."""

import copy
from dataclasses import dataclass, field

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.best_design import Best, best_design
from ramsopt_plugins.modules.best_least import best_least, losses_at, shifts_of
from ramsopt_plugins.modules.best_ratio import best_ratio, denominators
from ramsopt_plugins.modules.capability import Ratio
from ramsopt_plugins.modules.convex_hull import staircase, trace_hull
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.kettelle import Merger, TooNarrow
from ramsopt_plugins.modules.pareto import nondominated, rounded
from ramsopt_plugins.modules.tables import Menu, Table, joined

_NARROWEST_BESIDE_HULL = 400
_HULL_DESIGNS_PER_PROPOSAL = 3
_PARTS_PER_PROPOSAL = 2
_EFFORT_FOR_MISSES = 1
_MOST_GIVEN_MISSES = 3
_TIE_BREAK = 1e-9


@dataclass
class Outcome:
    """What a search has found, by the decomposition's figures.

    Attributes
    ----------
    designs : Table
        Whole designs. They need not meet the limits.
    is_complete : bool
        Whether they hold the whole front. If none meets the limits, then no design does.
    bounds : list of ndarray of shape (points, objectives)
        In each of these sets of losses, some point matches any design within the limits.
    """

    designs: Table
    is_complete: bool = False
    bounds: list[Floats] = field(default_factory=list)


def search(criteria: Criteria, proposals: int, effort: Effort, wants_bounds: bool) -> Outcome:
    """Search the listed options. If there is no proof, about `proposals` designs are wanted."""
    merger = Merger(criteria)
    tables = merger.children(criteria.root, effort.share(0.4))
    if not all(map(len, tables)):
        nothing = Table(np.zeros((0, criteria.width)), tables[0].write)
        return Outcome(nothing, merger.is_exact)
    if criteria.is_objective.sum() == 1:
        return _single(merger, tables, effort)
    menu = Menu.of(tables)
    if len(criteria.objectives) == 1 and merger.is_exact and _is_plain_ratio(criteria, menu):
        dominance = merger.dominance(criteria.root)
        best = best_ratio(criteria, dominance, menu, criteria.objectives[0], effort)
        bounds = [np.array([[best.bound]])] if np.isfinite(best.bound) else []
        return Outcome(menu.designs(best.picks[None]), best.is_proved, bounds)
    shifts = shifts_of(criteria)
    if shifts is not None:
        return _least(merger, tables, shifts, effort, wants_bounds)
    return _front(merger, tables, proposals, effort, wants_bounds)


def front_of(criteria: Criteria, designs: Table) -> tuple[Table, Floats]:
    """The designs that are on the front within the limits, and their losses."""
    scores = criteria.scores(designs.values)
    feasible = np.flatnonzero((scores <= criteria.caps).all(axis=1))
    losses = criteria.losses(scores[feasible])
    # A probability near 1 has too few digits to be rounded, but its score has enough.
    if criteria.is_objective.sum() == len(criteria.objectives):
        best = nondominated(rounded(scores[feasible][:, criteria.is_objective]))
    else:
        best = np.arange(len(feasible))
    best = best[nondominated(losses[best])]
    return designs.take(feasible[best]), losses[best]


def _is_plain_ratio(criteria: Criteria, menu: Menu) -> bool:
    """Whether the first objective is a ratio whose denominator is never 0."""
    objective = criteria.objectives[0]
    if not isinstance(objective.form, Ratio):
        return False
    return bool(menu.least(denominators(criteria, objective, menu)).any())


def _best(merger: Merger, menu: Menu, target: int, effort: Effort) -> Best:
    criteria = merger.criteria
    return best_design(criteria, merger.dominance(criteria.root), menu, target, effort)


def _relaxed(criteria: Criteria, effort: Effort) -> tuple[Merger, list[Table]]:
    merger = Merger(criteria, is_relaxed=True)
    return merger, merger.children(criteria.root, effort.share(0.6))


def _single(merger: Merger, tables: list[Table], effort: Effort) -> Outcome:
    criteria = merger.criteria
    target = criteria.objectives[0].criteria[0]
    menu = Menu.of(tables)
    best = _best(merger, menu, target, effort.share(1 if merger.is_exact else 0.3))
    if not merger.is_exact:
        relaxed, tables = _relaxed(criteria, effort)
        best.bound = np.inf
        if all(map(len, tables)):
            best.bound = _best(relaxed, Menu.of(tables), target, effort).bound
    designs = menu.designs(best.picks[None])
    if best.is_proved:
        return Outcome(designs, is_complete=True)
    return Outcome(designs, bounds=[criteria.losses(np.full((1, len(criteria)), best.bound))])


def _least(
    merger: Merger, tables: list[Table], shifts: Floats, effort: Effort, wants_bounds: bool
) -> Outcome:
    """Only the merge can prove the best of a `Least`, but prices find a better design sooner."""
    criteria = merger.criteria
    has_exact_children = merger.is_exact
    found = []
    bounds = []
    if wants_bounds:
        merged = _front(merger, tables, 1, effort.share(0.5), wants_bounds)
        if merged.is_complete:
            return merged
        found.append(merged.designs)
        bounds += merged.bounds
    menu = Menu.of(tables)
    best = best_least(criteria, shifts, menu, effort)
    found.append(menu.designs(best.picks[None]))
    if has_exact_children:
        bounds.append(losses_at(criteria, shifts, best.bound))
    return Outcome(joined(found), bounds=bounds)


def _front(
    merger: Merger, tables: list[Table], proposals: int, effort: Effort, wants_bounds: bool
) -> Outcome:
    criteria = merger.criteria
    root = criteria.root
    targets = [each.criteria[0] for each in criteria.objectives if len(each.criteria) == 1]
    has_hull = len(targets) == len(criteria.objectives) == 2
    has_exact_children = merger.is_exact
    found = []
    try:
        narrowest = _NARROWEST_BESIDE_HULL if has_hull else 0
        found.append(
            merger.merge(
                root, tables, effort.share(0.7), narrowest, _PARTS_PER_PROPOSAL * proposals + 1000
            )
        )
        if merger.is_exact:
            return Outcome(found[0], is_complete=True)
    except TooNarrow:
        pass
    was_merged = bool(found)

    menu = Menu.of(tables)
    ends = [_best(merger, menu, target, effort.share(0.15)) for target in targets]
    found += [menu.designs(end.picks[None]) for end in ends]
    if has_exact_children and any(end.bound == np.inf for end in ends):
        return Outcome(joined(found), is_complete=True)
    bounds = []
    if has_hull:
        count = _HULL_DESIGNS_PER_PROPOSAL * proposals
        hull_effort = effort.share(0.4 if was_merged else 1)
        picks, cuts = trace_hull(criteria, menu, [end.picks for end in ends], count, hull_effort)
        found.append(menu.designs(picks))
        if has_exact_children:
            least = np.array([end.bound for end in ends])
            bounds.append(staircase(criteria, cuts, criteria.scores(found[-1].values), least))
    if wants_bounds and (was_merged or not bounds):
        relaxed = Merger(criteria, is_relaxed=True)
        if not has_exact_children:
            relaxed, tables = _relaxed(criteria, effort)
        _, losses = front_of(criteria, relaxed.merge(root, tables, effort))
        if not len(losses):
            return Outcome(joined(found), is_complete=True)
        bounds.append(losses)
    return Outcome(joined(found), bounds=bounds)


def nearest_misses(criteria: Criteria, designs: Table) -> Table:
    """Designs to show where none meets the limits: those given, and the best for each limit."""
    free = copy.copy(criteria)
    free.caps = np.full(len(criteria), np.inf)
    free.is_objective = np.ones(len(criteria), bool)
    merger = Merger(free)
    menu = Menu.of(merger.children(free.root, Effort(_EFFORT_FOR_MISSES)))
    keys = merger.dominance(free.root).keys(menu.values)
    ranges = np.ptp(keys, axis=0)
    keys /= np.where(ranges > 0, ranges, 1)
    is_limited = criteria.caps < np.inf
    mixes = [*np.eye(len(criteria))[is_limited], is_limited]
    picks = np.array([menu.cheapest(keys @ (mix + _TIE_BREAK)) for mix in mixes])
    given = designs.take(np.arange(min(len(designs), _MOST_GIVEN_MISSES)))
    return joined([given, menu.designs(picks)])
