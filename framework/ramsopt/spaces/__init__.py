"""The sets of candidates that a study can search.

A space owns the encoding of its candidates and the operators that vary them. An optimizer works
through those operators, so it needs no knowledge of the problem.
"""

from ramsopt.spaces.assignment import Assignment
from ramsopt.spaces.base import Batch, Floats, Row, Space
from ramsopt.spaces.cube import UnitCube
from ramsopt.spaces.mixed import Mixed
from ramsopt.spaces.permutation import Permutation
from ramsopt.spaces.scales import Number
from ramsopt.spaces.variables import Choices, Integer, Real, Variables

__all__ = [
    "Assignment",
    "Batch",
    "Choices",
    "Floats",
    "Integer",
    "Mixed",
    "Number",
    "Permutation",
    "Real",
    "Row",
    "Space",
    "UnitCube",
    "Variables",
]
