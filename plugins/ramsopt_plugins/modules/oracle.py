"""Asks a problem for its cheapest options at given prices, and lists them with the others."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.modules.capability import Cheapest, Decomposition, Module, Series
from ramsopt_plugins.modules.criteria import Criteria, Total
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.tree import modules_of

_SECONDS_PER_CALL = 2e-3
_SECONDS_PER_COLUMN = 2.5e-6
_LISTED_OPTIONS_TO_KEEP = 20_000


def can_price(decomposition: Decomposition, criteria: Criteria) -> bool:
    root = criteria.root
    is_flat = root.is_series and all(isinstance(child, Module) for child in root.children)
    # A ratio needs prices of either sign.
    are_priceable = all(
        len(member.factors) == 1 and not member.counts_nonzero
        if isinstance(member, Total)
        else member.wants_up
        for member in criteria.members
    )
    return decomposition.cheapest is not None and is_flat and are_priceable


class Oracle:
    """Prices and values have the shape (columns,). See `criteria`."""

    def __init__(self, decomposition: Decomposition, criteria: Criteria) -> None:
        self.criteria = criteria
        self._decomposition = decomposition
        self._modules = modules_of(criteria.root)
        columns = sum(len(module.columns) for module in self._modules)
        self._seconds = _SECONDS_PER_CALL + _SECONDS_PER_COLUMN * columns

    def ask(self, prices: Floats, effort: Effort) -> tuple[Floats, Cheapest]:
        """The values of the design that is cheapest at these prices, and its options."""
        by_key: dict[str, float] = defaultdict(float)
        rewards: dict[str, Floats] = {}
        for member, span in zip(self.criteria.members, self.criteria.spans, strict=True):
            if isinstance(member, Total):
                for key, factor in member.factors.items():
                    by_key[key] += factor * float(prices[span.start])
            else:
                key = member.product.key
                rewards.setdefault(key, np.zeros(len(member.product.weights)))
                rewards[key][member.points] += prices[span]
        assert self._decomposition.cheapest, "`can_price` comes first"
        answer = self._decomposition.cheapest(dict(by_key), rewards)
        effort.spend(self._seconds)
        values = self.criteria.values(answer, len(self._modules), in_series=True).sum(axis=0)
        return values, answer

    def widened(self, answers: Sequence[Cheapest], prices: Floats | None) -> Decomposition:
        """With these answers' options, and those listed that are cheap at `prices`, or else all."""
        rows = np.array([answer.row for answer in answers])
        stacked = {
            side: {
                key: np.array([getattr(answer, side)[key] for answer in answers])
                for key in getattr(answers[0], side)
            }
            for side in ("sums", "up", "down")
        }
        most_listed = _LISTED_OPTIONS_TO_KEEP // len(self._modules) + 2
        modules = []
        for number, module in enumerate(self._modules):
            listed = np.arange(len(module.options))
            if prices is not None:
                costs = self.criteria.values(module, len(listed), in_series=True) @ prices
                listed = np.argsort(costs, kind="stable")[:most_listed]
            options = rows[:, list(module.columns)]
            new = list({option.tobytes(): index for index, option in enumerate(options)}.values())
            figures = {
                side: {
                    key: np.concatenate([own[listed], stacked[side][key][new, number]])
                    for key, own in getattr(module, side).items()
                    if key in stacked[side]
                }
                for side in stacked
            }
            options = np.concatenate([module.options[listed], options[new]])
            modules.append(Module(module.columns, options, **figures))
        return replace(self._decomposition, root=Series(modules))
