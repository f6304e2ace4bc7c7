"""The terms of a polynomial in the inputs, which `drivers` and `control_variate` fit to the draws.

A variable is the normal score of a draw's coordinate, or the coordinate itself for a uniform
figure. `points` and `variables` have the shape (draws, dimensions).
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ramsopt.core.uncertainty import Input
from ramsopt.spaces import Floats

_DRAWS_PER_TERM = 8
_MOST_JOINT_FIGURES = 4
"""An input of more figures gets only straight lines."""


def variables_of(one: Input, coordinates: Floats) -> Floats:
    """From the input's own coordinates, of the shape (draws, its dimensions)."""
    from scipy.special import ndtri

    is_uniform = one.figure is not None and one.figure.spread.factor is None
    return 2 * coordinates - 1 if is_uniform else np.asarray(ndtri(coordinates))


def terms_of(variables: Floats, degree: int) -> Floats:
    """The powers and products of one input's variables, of the shape (draws, terms)."""
    products = _products(variables.shape[1], degree)
    return np.column_stack([variables[:, product].prod(axis=1) for product in products])


def affordable_degree(inputs: Sequence[Input], count: int, highest: int) -> int:
    """For a sum of one polynomial per input. It is 0 if the draws are too few even for lines."""
    for degree in range(highest, 0, -1):
        term_count = sum(len(_products(len(one.coordinates), degree)) for one in inputs)
        if _DRAWS_PER_TERM * term_count <= count:
            return degree
    return 0


def _products(dimensions: int, degree: int) -> list[tuple[int, ...]]:
    """The variables that each term multiplies."""
    highest = degree if dimensions <= _MOST_JOINT_FIGURES else 1
    return [
        product
        for order in range(1, highest + 1)
        for product in itertools.combinations_with_replacement(range(dimensions), order)
    ]
