"""The Combine and Select steps: from a front to a recommendation and a shortlist."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ramsopt.decision.desirability import (
    TIE,
    desirabilities,
    efficiencies,
    scores,
    weight_shares,
    winners,
)
from ramsopt.decision.preferences import Preferences
from ramsopt.spaces import Floats

ROBUST = 0.01
_RUNNERS_UP = 4
"""These are compared where none is robust."""
FRACTIONS = np.linspace(0, 1, 51)
"""Of the weight space: where the efficiency curves have their values."""
ALL_ZERO = (
    "Each candidate on the front is the worst on some objective, so all have a multiplicative "
    "desirability of 0. The additive one chose among them."
)
ENDLESS = (
    "The recommended candidate is infinitely bad on an objective, which desirability counts as "
    "merely the worst. To rule it out, set a limit on that objective."
)


@dataclass(frozen=True)
class Choice:
    recommended: int | None = None
    shortlist: list[int] = field(default_factory=list)
    ratings: list[dict[str, Any]] = field(default_factory=list)
    """For each candidate, the fields of its `Solution` that depend on the preferences."""
    notes: list[str] = field(default_factory=list)


def choose(losses: Floats, preferences: Preferences) -> Choice:
    if not len(losses):
        return Choice()
    scaled, combine = desirabilities(losses), preferences.combine
    weights, region = np.array([list(preferences.weights.values())]), preferences.weightings()
    recommended = int(winners(scaled, weights, combine)[0])
    columns = {
        "desirability": scores(scaled, weights, combine)[0],
        "weight_share": (shares := weight_shares(scaled, None, combine)),
    }
    if preferences.focus:
        shares = columns["focus_share"] = weight_shares(scaled, region, combine)
    ratings = [
        dict(zip(columns, row, strict=True))
        for row in np.column_stack(list(columns.values())).tolist()
    ]
    order = np.argsort(-shares, kind="stable")
    shortlist = order[shares[order] >= ROBUST - TIE].tolist()
    if losses.shape[1] > 1:
        compared, contenders = (
            [recommended, *(shortlist or order[:_RUNNERS_UP].tolist())],
            scaled[shares > 0],
        )
        best = contenders[winners(contenders, region, combine)]
        table = efficiencies(scaled[compared], region, best, combine)
        for index, own in zip(compared, table.T, strict=True):
            places = np.ceil(FRACTIONS * len(own) - 1e-9).astype(int).clip(1) - 1
            curve = np.sort(own)[::-1][places].round(4).tolist()
            summary = {"mean": float(own.mean()), "worst": float(own.min()), "curve": curve}
            ratings[index]["efficiency"] = summary
    notes = [] if columns["desirability"].any() else [ALL_ZERO]
    if len(losses) > 1 and np.isposinf(losses[recommended, weights[0] > 0]).any():
        notes.append(ENDLESS)
    return Choice(recommended, shortlist, ratings, notes)
