"""Draws and varies the values of a region, and keeps to its rules.

Mutation and crossover are those of `Variables`, applied to the places of the numbers on their
scales. A change that breaks a rule is halved until it is valid. Random values are drawn until they
are valid. Where that takes too long, they come from a hit-and-run walk that starts at valid values.
All arrays of values have the shape (count, variables).
"""

import numpy as np

from ramsopt._base.formatting import list_names
from ramsopt.errors import InputError
from ramsopt.spaces.base import Floats
from ramsopt.spaces.listing import Listing
from ramsopt.spaces.region import Region
from ramsopt.spaces.variables import Real, Variables

_HALVINGS = 10
_ATTEMPTS = 12
_NEIGHBOUR_STEP = 0.01
_POPULATION = 200
_MOST_GENERATIONS = 500
_MARGIN = 0.2
"""How far inside each rule the search for valid values aims, as a share of its typical gap."""


class Variation:
    """The operators of a region. Making it raises `InputError` if no valid values are found."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._scales = region.scales
        self.listing = listing = Listing(region)
        choices = {column: range(len(labels.values)) for column, labels in region.options.items()}
        columns = range(len(region.numbers))
        self._places = Variables({str(one): choices.get(one, Real(0, 1)) for one in columns})
        self._starts = self._find_valid() if listing.table is None else listing.table
        if not len(self._starts):
            rules = dict.fromkeys(repr(comparison.rule) for comparison in region.comparisons)
            verdict = "was found that meets" if listing.table is None else "meets"
            raise InputError(
                f"No candidate {verdict} the rules within the ranges: {list_names(rules)}."
            )

    def baseline(self) -> Floats:
        lowest = self._region.settled(self._scales.low[None])
        return np.array(lowest[0] if self._is_valid(lowest)[0] else self._starts[0])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        region = self._region
        values = self._starts[rng.integers(len(self._starts), size=count)]
        missing = np.arange(count)
        for _ in range(_ATTEMPTS):
            # Several draws for each missing row cost little more than one.
            drawn = region.settled(region.random_values(max(count, _POPULATION), rng))
            drawn = drawn[self._is_valid(drawn)][: len(missing)]
            values[missing[: len(drawn)]] = drawn
            missing = missing[len(drawn) :]
            if not len(missing):
                return values
            if self.listing.table is not None:
                others = region.random_values(len(missing), rng)
                listed = np.where(self.listing.is_linked, values[missing], others)
                values[missing] = region.settled(listed)
                return values
        for _ in range(_ATTEMPTS):
            here = values[missing]
            shift = rng.random(here.shape) - rng.random(here.shape)
            target = self._scales.values(self._scales.places(here) + shift)
            target = np.where(region.is_number, target, region.random_values(len(here), rng))
            values[missing] = self.repair(region.settled(target), here)
        return values

    def repair(self, values: Floats, parents: Floats) -> Floats:
        """Bring each invalid row halfway to its valid parent, until it is valid or the parent."""
        region = self._region
        values = values.copy()
        broken = np.flatnonzero(~self._is_valid(values))
        target = values.copy()
        for halving in range(1, _HALVINGS + 1):
            if not len(broken):
                break
            start = parents[broken]
            nearer = self._scales.nearest(start + (target[broken] - start) / 2**halving)
            values[broken] = region.settled(np.where(region.is_number, nearer, start))
            broken = broken[~self._is_valid(values[broken])]
        values[broken] = parents[broken]
        return values

    def mutate(self, values: Floats, rng: np.random.Generator) -> Floats:
        children = values.copy()
        unchanged = np.arange(len(values))
        for attempt in range(2 * _ATTEMPTS):
            parents = values[unchanged]
            if attempt < _ATTEMPTS:
                children[unchanged] = self.repair(self._mutants(parents, rng), parents)
            else:
                # The rules may leave no valid values nearby.
                children[unchanged] = self.sample(len(parents), rng)
            unchanged = unchanged[(children[unchanged] == parents).all(axis=1)]
            if not len(unchanged) or self.listing.size == 1:
                break
        return children

    def crossover(self, first: Floats, second: Floats, rng: np.random.Generator) -> Floats:
        return self.repair(self._crossed(first, second, rng), first)

    def neighbours(self, row: Floats) -> Floats:
        region = self._region
        scales = self._scales
        is_present = region.is_present(row[None])[0]
        # A variable that a move brings in starts in the middle of its range.
        start = np.where(is_present, row, scales.values(np.full(len(row), 0.5)))
        signs = np.array([[-1], [1]])
        stepped = scales.nearest(start + signs * scales.step)
        slid = scales.values(scales.places(start) + signs * _NEIGHBOUR_STEP)
        nearby = np.vstack([stepped, np.where(scales.is_grid & ~scales.is_log, stepped, slid)])
        involved = np.flatnonzero(region.equalities.is_involved)
        moves = []
        for column in np.flatnonzero(is_present).tolist():
            is_choice = column in region.options
            targets = np.arange(scales.counts[column]) if is_choice else nearby[:, column]
            # In an equality, each other variable in turn makes up for the move.
            partners = involved if column in involved else [column]
            moves += [(column, value, other) for value in set(targets) for other in partners]
        batch = np.tile(start, (len(moves), 1))
        goes_first = np.zeros(batch.shape, bool)
        for index, (column, value, partner) in enumerate(moves):
            batch[index, column] = value
            goes_first[index, partner] = partner != column
        batch = np.unique(region.settled(batch, goes_first), axis=0)
        return np.asarray(batch[self._is_valid(batch) & (batch != row).any(axis=1)])

    def _is_valid(self, values: Floats) -> np.ndarray:
        return np.asarray(self._region.violation(values) == 0)

    def _mutants(self, values: Floats, rng: np.random.Generator) -> Floats:
        region = self._region
        # A variable that the mutation brings in starts anywhere in its range.
        values = np.where(region.is_present(values), values, region.random_values(len(values), rng))
        before = self._to_places(values)
        after = self._places.mutate(before, rng)
        mutants = self._from_places(values, after)
        # On a grid, a short move becomes one step.
        stepped = self._scales.nearest(values + np.sign(after - before) * self._scales.step)
        mutants = np.where(mutants == values, stepped, mutants)
        goes_first = (mutants == values) & (rng.random(values.shape) < 0.5)
        return region.settled(mutants, goes_first)

    def _crossed(self, first: Floats, second: Floats, rng: np.random.Generator) -> Floats:
        # A variable that only one parent has comes from that parent.
        first = np.where(self._region.is_present(first), first, second)
        second = np.where(self._region.is_present(second), second, first)
        places = self._places.crossover(self._to_places(first), self._to_places(second), rng)
        return self._region.settled(self._from_places(first, places))

    def _to_places(self, values: Floats) -> Floats:
        places = np.where(self._region.is_number, self._scales.places(values), values)
        return places.astype(self._places.dtype)

    def _from_places(self, values: Floats, places: Floats) -> Floats:
        return np.where(self._region.is_number, self._scales.moved(values, places), places)

    def _find_valid(self) -> Floats:
        """Some valid rows, from a genetic search for values well inside the rules. Maybe none."""
        region = self._region
        rng = np.random.default_rng(0)
        rows = region.settled(region.random_values(10 * _POPULATION, rng))
        for _ in range(_MOST_GENERATIONS):
            gaps, is_broken = region.gaps(rows)
            is_valid = ~is_broken.any(axis=1)
            if is_valid.sum() >= _POPULATION / 10:
                break
            shortfall = (np.maximum(gaps + _MARGIN, 0) ** 2).sum(axis=1)
            # Half are kept for their margins, and half for being nearest to valid.
            best = [
                np.argsort(key)[: _POPULATION // 2] for key in (shortfall, region.violation(rows))
            ]
            parents = rows[np.union1d(*best)]
            children = self._crossed(parents, rng.permutation(parents), rng)
            rows = np.vstack([parents, children, self._mutants(children, rng)])
        return np.asarray(rows[self._is_valid(rows)][:_POPULATION])
