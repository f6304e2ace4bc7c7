"""How a study's one seed is shared out."""

from enum import IntEnum


class SeedBranch(IntEnum):
    """The first part of a `SeedSequence`'s spawn key. Different branches are independent."""

    OPTIMIZER = 0
    EVALUATOR = 1
    AFTER_THE_SEARCH = 2
    DRAWS = 3
    FURTHER_POINTS = 4
    REPLICATIONS = 5
