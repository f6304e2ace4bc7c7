"""Kettelle's recursion: merge a node's children one at a time, and keep what is not dominated.

A part is dropped as soon as it misses a limit with the best of everything else. Where a list grows
beyond what the effort allows, it is thinned in one of two ways:

- A *restricted* merge keeps some of the parts. Its designs are real, but it may miss better ones.
- A *relaxed* merge replaces similar parts by one that has the best of each. Its designs are not
  real, but every real design is matched by one of them. So they bound what can be reached.

Kettelle (1962), Least-cost allocations of reliability investment, Operations Research 10(2).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.modules.capability import Module
from ramsopt_plugins.modules.criteria import Criteria, Total
from ramsopt_plugins.modules.dominance import Dominance, Pairs, unpaired
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.logarithms import log_complement
from ramsopt_plugins.modules.sensitivity import gradients_by_branch
from ramsopt_plugins.modules.tables import Table, Trail, table_of
from ramsopt_plugins.modules.thinning import ideals, representatives
from ramsopt_plugins.modules.tree import Branch, modules_of

MOST_PAIRS = 3_000_000
MOST_CELLS = 12_000_000
SECONDS_PER_STEP = 2e-4
_FEWEST_PARTS = 24
_SECONDS_TO_THIN = 3e-7
_ROUNDING = 1e-14


class TooNarrow(Exception):
    """A merge would have had to keep fewer parts than were asked of it."""


class Merger:
    """Merges the nodes of one tree. `is_exact` tells whether no list has been thinned so far."""

    def __init__(self, criteria: Criteria, is_relaxed: bool = False) -> None:
        self.criteria = criteria
        self.is_exact = True
        self._is_relaxed = is_relaxed
        self._gradients = {
            position: gradients_by_branch(criteria.root, curve)
            for position, curve in criteria.long_curves.items()
        }
        self._is_total = np.array([isinstance(member, Total) for member in criteria.members])
        self._whole_extent = self._extent(criteria.root)

    def dominance(self, branch: Branch) -> Dominance:
        gradients = {position: each[branch] for position, each in self._gradients.items()}
        return Dominance(self.criteria, gradients)

    def children(self, branch: Branch, effort: Effort) -> list[Table]:
        """The options of each child that are worth keeping."""
        dominance = self.dominance(branch)
        sizes = [len(modules_of(child)) - 1 for child in branch.children]
        size_left = sum(sizes)
        tables = []
        for child, size in zip(branch.children, sizes, strict=True):
            if isinstance(child, Module):
                values = self.criteria.values(child, len(child.options), branch.is_series)
                table = table_of(child, values)
            else:
                # No child may take all, but most need far less than an even share.
                table = self._as_child(child, effort.share((size / size_left) ** 0.5))
                size_left -= size
            tables.append(table.take(dominance.survivors(unpaired(table.values), effort).left))
        return tables

    def merge(
        self,
        branch: Branch,
        tables: Sequence[Table],
        effort: Effort,
        narrowest: int = 0,
        widest: float = np.inf,
    ) -> Table:
        """All combinations of the children's options that are worth keeping.

        It gives up where it cannot keep the `narrowest` number. Once it is no longer exact, it
        keeps no more than the `widest`.
        """
        criteria = self.criteria
        dominance = self.dominance(branch)
        trail = Trail()
        pairs = unpaired(np.zeros((1, criteria.width)))
        values = pairs.values()
        if not all(map(len, tables)):
            return Table(values[:0], trail.write)
        # Long lists go first, while they meet few parts.
        tables = sorted(tables, key=len, reverse=True)
        best_after = sums_after(np.array([table.values.min(axis=0) for table in tables]))
        worst_after = sums_after(np.array([table.values.max(axis=0) for table in tables]))
        options_left = sum(map(len, tables))
        caps, good_enough = self._caps(branch)
        was_thinned = False
        for step, table in enumerate(tables):
            affordable_pairs = effort.left / dominance.seconds_per_pair
            pairs_now = min(affordable_pairs * len(table) / options_left, MOST_PAIRS)
            options_left -= len(table)
            most_options = max(pairs_now / len(values), pairs_now**0.5, _FEWEST_PARTS)
            if len(table) > most_options:
                kept, table_values = self._thinned(unpaired(table.values), dominance, most_options)
                table = Table(table_values, table.take(kept.left).write)

            room = caps - best_after[step, criteria.first_columns]
            pairs = self._pairs_within(values, table.values, room)
            effort.spend(SECONDS_PER_STEP)
            enough = good_enough - worst_after[step, criteria.first_columns]
            pairs = dominance.survivors(pairs, effort, enough)

            width = MOST_CELLS / criteria.width
            if options_left:
                affordable = effort.left / dominance.seconds_per_pair / options_left
                width = min(width, affordable, MOST_PAIRS / len(tables[step + 1]))
            if width < min(narrowest, len(pairs)) and not was_thinned:
                raise TooNarrow
            was_thinned |= len(pairs) > max(width, _FEWEST_PARTS)
            if was_thinned:
                # Thinning takes time too.
                width = min(width / 2, widest)
            if len(pairs) > max(width, _FEWEST_PARTS):
                effort.spend(len(pairs) * len(criteria) * _SECONDS_TO_THIN)
                pairs, values = self._thinned(pairs, dominance, max(width, _FEWEST_PARTS))
            else:
                values = pairs.values()
            if branch is criteria.root:
                can_meet = self._can_meet_limits(values, best_after[step])
                if not can_meet.all():
                    pairs = pairs.take(can_meet)
                    values = values[can_meet]
            trail.add(table.write, pairs)
            if not len(values):
                break
        return Table(values, trail.write)

    def _can_meet_limits(self, values: Floats, best_rest: Floats) -> NDArray[np.bool_]:
        """Check the limits that `_pairs_within` cannot: those on products with several points."""
        criteria = self.criteria
        if all(criteria.caps[position] == np.inf for position in criteria.long_curves):
            return np.ones(len(values), bool)
        best_scores = criteria.scores(values + best_rest)
        return np.asarray((best_scores <= _loosened(criteria.caps)).all(axis=1))

    def _as_child(self, branch: Branch, effort: Effort) -> Table:
        tables = self.children(branch, effort.share(0.6))
        table = self.merge(branch, tables, effort)
        for position, curve in self.criteria.curves.items():
            if curve.product.key in branch.keys:
                sign = curve.sign(branch.is_series)
                columns = table.values[:, self.criteria.spans[position]]
                columns[:] = -sign * log_complement(sign * columns)
        return table

    def _extent(self, branch: Branch) -> Floats:
        """The least and the greatest value of each total in a branch, of shape (2, criteria)."""
        extent = np.zeros((2, len(self.criteria)))
        for position, member in enumerate(self.criteria.members):
            if isinstance(member, Total) and self.criteria.caps[position] < np.inf:
                for module in modules_of(branch):
                    values = member.values(module, len(module.options))
                    extent[:, position] += [values.min(), values.max()]
        return extent

    def _caps(self, branch: Branch) -> tuple[Floats, Floats]:
        """For each criterion that adds up: above what a branch fails, and below what it is safe."""
        criteria = self.criteria
        if branch is criteria.root:
            adds_up = ~np.isin(np.arange(len(criteria)), [*criteria.long_curves])
            outside = np.zeros((2, len(criteria)))
        else:
            adds_up = self._is_total
            outside = self._whole_extent - self._extent(branch)
        rounding = _ROUNDING * abs(self._whole_extent[0])
        caps = np.where(adds_up, _loosened(criteria.caps) - outside[0] + rounding, np.inf)
        is_only_limit = adds_up & ~criteria.is_objective
        safe = np.minimum(criteria.caps, np.finfo(float).max / 4) - outside[1] - rounding
        return caps, np.where(is_only_limit, safe, -np.inf)

    def _pairs_within(self, left: Floats, right: Floats, room: Floats) -> Pairs:
        fits = np.ones((len(right), len(left)), bool)
        for column, most in zip(self.criteria.first_columns, room, strict=True):
            if most < np.inf:
                fits &= np.add.outer(right[:, column], left[:, column]) <= most
        right_rows, left_rows = np.nonzero(fits)
        return Pairs(left, right, left_rows, right_rows)

    def _thinned(self, pairs: Pairs, dominance: Dominance, most: float) -> tuple[Pairs, Floats]:
        """Fewer pairs, and the values with which to go on."""
        self.is_exact = False
        keys = dominance.keys(pairs.left_values)[pairs.left]
        keys += dominance.keys(pairs.right_values)[pairs.right]
        if self._is_relaxed:
            values = ideals(keys, pairs, int(most))
            # No design is traced back from these.
            return pairs.take(np.arange(len(values))), values
        pairs = pairs.take(representatives(keys, int(most)))
        return pairs, pairs.values()


def sums_after(rows: Floats) -> Floats:
    """For each row, the sum of the rows after it."""
    after = np.zeros_like(rows)
    after[:-1] = np.cumsum(rows[:0:-1], axis=0)[::-1]
    return after


def _loosened(caps: Floats) -> Floats:
    """Allow for the order in which the values are added."""
    return caps * (1 + _ROUNDING * np.sign(caps))
