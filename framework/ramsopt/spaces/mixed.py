"""Variables with scales, conditions and rules, and perhaps an order beside them.

A row holds the values of a `Region`, and then the row of the `Permutation`, all as floats.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt._base.formatting import list_names
from ramsopt.errors import InputError
from ramsopt.spaces.base import Batch, Row, Space
from ramsopt.spaces.labels import Labels
from ramsopt.spaces.permutation import Permutation
from ramsopt.spaces.region import Region
from ramsopt.spaces.scales import Number
from ramsopt.spaces.variables import Integer, Real
from ramsopt.spaces.variation import Variation

_ORDER = "order"


class Mixed(Space):
    """Named variables that may have scales, conditions and rules, and an order beside them.

    A candidate is `{name: value}`, with the list of items under "order". Every method keeps to the
    candidates that meet the rules.

    Parameters
    ----------
    variables : mapping of str to Number, Real, Integer or sequence
        Each variable by its name. A sequence lists the options of a choice.
    order : Permutation, optional
    when : mapping of str to mapping, optional
        For some variables, the value or the list of values that others must have. Otherwise the
        variable is absent from the candidate.
    rules : sequence of str, optional
        Comparisons of formulas, such as "a + b = 1". One that names an absent variable does not
        apply. An equality of real numbers must be linear.

    Attributes
    ----------
    variables : dict of str to Number or tuple
    order : Permutation or None
        Its row fills the last columns of a row.

    Raises
    ------
    InputError
        If a condition or a rule is not valid. If no candidate is found that meets the rules, the
        first use of `size`, or of a method that makes rows, raises it.

    Notes
    -----
    If the rules leave over a million or so combinations of the variables that they name, `size` may
    be an upper bound. `sample` is uniform on each scale and among the options of each choice, but
    only roughly so under equalities and narrow rules.

    Examples
    --------
    >>> from ramsopt import Integer, Mixed
    >>> space = Mixed(
    ...     {"policy": ["none", "timed"], "first": Integer(1, 4), "second": Integer(1, 4)},
    ...     when={"first": {"policy": "timed"}, "second": {"policy": "timed"}},
    ...     rules=["first < second"],
    ... )
    >>> space.size
    7
    >>> space.decode(space.baseline())
    {'policy': 'none'}
    """

    def __init__(
        self,
        variables: Mapping[str, Number | Real | Integer | Sequence[Any]],
        *,
        order: Permutation | None = None,
        when: Mapping[str, Mapping[str, Any]] | None = None,
        rules: Sequence[str] = (),
    ) -> None:
        self.order = order
        self.columns = (*variables, *(order.columns if order else ()))
        self.dtype = np.dtype(float)
        if order and variables.keys() & {_ORDER, *order.columns}:
            raise InputError("Beside a permutation, no variable can be 'order' or 'position 1'.")
        self._keys = Labels([*variables, _ORDER] if order else variables, "variable")
        self._region = region = Region(variables, when or {}, rules)
        self.variables: dict[str, Number | tuple[Any, ...]] = {
            name: region.options[column].values if column in region.options else number
            for column, (name, number) in enumerate(zip(variables, region.numbers, strict=True))
        }
        self._split = len(variables)
        """The first column of the order."""

    @cached_property
    def _variation(self) -> Variation:
        # It can be slow to make, and a problem at drawn inputs never needs it.
        return Variation(self._region)

    @property
    def size(self) -> int | float:
        size = self._variation.listing.size
        return size * self.order.size if self.order and size < math.inf else size

    def baseline(self) -> Row:
        return np.append(self._variation.baseline(), self.order.baseline() if self.order else [])

    def encode(self, candidate: Any) -> Row:
        """Turn a candidate into a row. A value for an absent variable is passed over."""
        region = self._region
        if not isinstance(candidate, Mapping):
            raise InputError(
                f"A candidate maps each variable ({list_names(self._keys.values)}) to a value, "
                f"got {repr(candidate)[:80]}."
            )
        given = {self._keys.position(name): value for name, value in candidate.items()}
        if len(given) < len(candidate):
            raise InputError("The candidate names a variable twice, in different ways.")
        values = region.scales.low[None].copy()
        unconditional = [one for one in range(self._split) if one not in region.conditions]
        for column in [*unconditional, *region.conditions]:
            if column in given and region.is_present(values)[0, column]:
                values[0, column] = region.encode(column, given[column])
        self._keys.require_all([*given, *np.flatnonzero(~region.is_present(values)[0])])
        for comparison, is_broken in zip(
            region.comparisons, region.gaps(values)[1][0], strict=True
        ):
            if is_broken:
                raise InputError(f"The candidate breaks the rule {comparison.rule!r}.")
        return np.append(values, self.order.encode(given[self._split]) if self.order else [])

    def decode(self, row: Row) -> dict[str, Any]:
        values = row[: self._split]
        present = np.flatnonzero(self._region.is_present(values[None])[0]).tolist()
        candidate = {
            self.columns[column]: self._region.decode(column, float(values[column]))
            for column in present
        }
        if self.order:
            candidate[_ORDER] = self.order.decode(self._orders(row))
        return candidate

    def cells(self, batch: Batch) -> list[list[Any]]:
        """Decode a batch into the cells of a table, with None for an absent variable."""
        return [
            [*map(candidate.get, self.variables), *(candidate[_ORDER] if self.order else ())]
            for candidate in map(self.decode, batch)
        ]

    def describe(self, row: Row) -> str:
        candidate = self.decode(row)
        if self.order:
            candidate[_ORDER] = f"({self.order.describe(self._orders(row))})"
        return ", ".join(
            f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in candidate.items()
        )

    def contains(self, batch: Batch) -> NDArray[np.bool_]:
        region = self._region
        values = batch[:, : self._split]
        nearest = region.scales.nearest(np.nan_to_num(values))
        nearest = np.where(region.is_present(nearest), nearest, region.scales.low)
        is_inside = (nearest == values).all(axis=1) & (region.violation(nearest) == 0)
        if self.order:
            orders = batch[:, self._split :]
            is_inside &= (np.sort(orders, axis=1) == np.arange(self.order.width)).all(axis=1)
            is_inside[is_inside] = self.order.contains(self._orders(batch[is_inside]))
        return np.asarray(is_inside)

    def repair(self, batch: Batch, parents: Batch) -> Batch:
        """Bring rows that break a rule towards valid ones, until they meet all rules.

        Parameters
        ----------
        batch : ndarray of shape (count, width)
            Rows that are valid but for the rules, as `UnitCube.rows` gives them.
        parents : ndarray of shape (count, width) or (width,)
            Valid rows.

        Returns
        -------
        ndarray of shape (count, width)
            Valid rows stay as they are. Another may become its parent.
        """
        parents = np.broadcast_to(parents, batch.shape)
        values = self._variation.repair(batch[:, : self._split], parents[:, : self._split])
        return np.hstack([values, batch[:, self._split :]])

    def sample(self, count: int, rng: np.random.Generator) -> Batch:
        values = self._variation.sample(count, rng)
        return np.hstack([values, self.order.sample(count, rng)]) if self.order else values

    def enumerate(self) -> Iterator[Sequence[float]]:
        if self.size == math.inf:
            raise InputError("Real variables cannot be enumerated.")
        order = self.order
        rows = self._variation.listing.rows()
        if order is None:
            return rows
        return ((*row, *items) for row in rows for items in order.enumerate())

    def neighbours(self, row: Row) -> Batch:
        """List the valid changes of one variable, and the neighbours of the order."""
        values = self._variation.neighbours(row[: self._split])
        if self.order is None:
            return values
        orders = self.order.neighbours(self._orders(row))
        batch = np.tile(row, (len(values) + len(orders), 1))
        batch[: len(values), : self._split] = values
        batch[len(values) :, self._split :] = orders
        return batch

    def mutate(self, batch: Batch, rng: np.random.Generator) -> Batch:
        """Change either the variables or the order, with equal probability."""
        children = np.array(batch, float)
        changes_values = rng.random(len(batch)) < 0.5
        if self.order is None or self.order.size == 1:
            changes_values[:] = True
        values = children[changes_values, : self._split]
        children[changes_values, : self._split] = self._variation.mutate(values, rng)
        if self.order:
            is_same = (children == batch).all(axis=1)
            children[is_same, self._split :] = self.order.mutate(self._orders(batch[is_same]), rng)
        return children

    def crossover(self, first: Batch, second: Batch, rng: np.random.Generator) -> Batch:
        values = self._variation.crossover(first[:, : self._split], second[:, : self._split], rng)
        if self.order is None:
            return values
        orders = self.order.crossover(self._orders(first), self._orders(second), rng)
        return np.hstack([values, orders])

    def _orders(self, rows: Batch) -> Batch:
        return rows[..., self._split :].astype(np.int64)
