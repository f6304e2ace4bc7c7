"""Spaces own encoding and variation, so that no optimizer needs to know a problem."""

from ramsopt.spaces.assignment import Assignment
from ramsopt.spaces.base import Batch, Floats, Row, Space
from ramsopt.spaces.permutation import Permutation
from ramsopt.spaces.variables import Choices, Integer, Real, Variables

__all__ = [
    "Assignment",
    "Batch",
    "Choices",
    "Floats",
    "Integer",
    "Permutation",
    "Real",
    "Row",
    "Space",
    "Variables",
]
