"""What `Network.cut_sets` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class CutSet(NamedTuple):
    """The figures are None where the events have no exact probabilities."""

    events: tuple[str, ...]
    probability: float | None
    share: float | None


@dataclass(frozen=True)
class CutSets:
    """The minimal cut sets of a condition.

    Attributes
    ----------
    count : int
        How many there are, listed or not.
    listed : sequence of (events, probability, share)
        The likeliest, in order. A share is of the sum of all sets' probabilities.
    single_points : sequence of str
        Every event that is a cut set by itself, the likeliest first.
    fussell_vesely : mapping of str to float
        Given that the condition holds, the probability that a set with the event does.
    is_importance_exact : bool
        If not, the sets are too many or too long. But for single points, `fussell_vesely` then has
        the criticality over the probability that the condition does not hold without the event.
    is_coherent : bool
        Whether no event is negated. If one is, a set makes the condition hold while the other
        events are up, but need not while more are down.
    is_independent : bool
        Whether no events influence each other. If some do, the sets that are not listed are chosen
        and summed as if they did not.

    Examples
    --------
    >>> from ramsopt_plugins.ctbn import Copies, Gate, Network
    >>> parts = [Copies(name, 0.01, 0.09) for name in "abc"]
    >>> gates = [Gate("pair", "all", ["a", "b"]), Gate("top", "any", ["pair", "c"])]
    >>> [each.events for each in Network(parts + gates).cut_sets("top", at=1000).listed]
    [('c',), ('a', 'b')]
    """

    count: int
    listed: Sequence[CutSet]
    single_points: Sequence[str]
    fussell_vesely: Mapping[str, float]
    is_importance_exact: bool
    is_coherent: bool
    is_independent: bool
