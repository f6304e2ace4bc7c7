"""What the exact solver promises, and where it stops."""

from collections.abc import Sequence
from typing import Self

from ramsopt import InputError, list_names

TOLERANCE = 1e-9
"""The relative error of each probability, time and count."""
RENEWAL_TOLERANCE = 1e-6
"""The same, where the renewal equation is solved."""
MOST_SQUARED = 4096
"""A chain with more states than this is never squared."""
MOST_STATES = 2**20
MOST_TRANSITIONS = 2**25
MOST_DIAGRAM_NODES = 2**23

_ADVICE = " Use simulation (the evaluator ctbn-simulation), which has no such limit."


class TooLarge(InputError):
    """The model is beyond a limit of the exact solver."""

    @classmethod
    def group(cls, nodes: Sequence[str], fault: str, advise: bool = True) -> Self:
        """The error for the chain of `nodes`. With `advise`, it recommends simulation."""
        message = f"The joint chain of {list_names(nodes, most=4)} {fault}."
        if advise:
            message += _ADVICE
        return cls(message)

    @classmethod
    def renewal(cls, name: str) -> Self:
        return cls(
            f"The renewal equation of {name!r} cannot be solved to {RENEWAL_TOLERANCE:g}, as the "
            f"horizon spans too many of its cycles.{_ADVICE}"
        )

    @classmethod
    def diagram(cls) -> Self:
        return cls(
            f"The gates need a decision diagram of more than {MOST_DIAGRAM_NODES:,} nodes.{_ADVICE}"
        )
