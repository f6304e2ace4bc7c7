"""The study's `[decision]` table: weights, how they combine, and a region to focus on."""

import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from ramsopt.decision.desirability import Combine, weight_grid
from ramsopt.errors import InputError, listing, suggest
from ramsopt.names import same_keys
from ramsopt.options import Options
from ramsopt.spaces import Floats
from ramsopt.wording import joined

_SLACK = 1e-9
_FEWEST_WEIGHTINGS = 100
_SAMPLED_WEIGHTINGS = 5000


class Range(Options):
    min: float | None = Field(None, description="The lowest value allowed.")
    max: float | None = Field(None, description="The highest value allowed.")

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self


class Decision(Options):
    weights: dict[str, NonNegativeFloat] | None = Field(
        None, description="One per objective. Default: equal, or the centre of the focus."
    )
    combine: Combine = Field("additive", description="How the objectives' desirabilities combine.")
    focus: dict[str, Range] = Field(
        {}, description="For the shortlist: the range of an objective's share of the weight."
    )


class _Weights(Options):
    weights: dict[str, NonNegativeFloat] | None


class Preferences:
    """Checked against the names of the objectives, and of all `metrics`."""

    def __init__(
        self,
        objectives: Sequence[str],
        metrics: Collection[str],
        decision: Mapping[str, Any] | None,
        weights: Mapping[str, float] | None = None,
    ) -> None:
        table = Decision.parse({} if decision is None else decision, "decision")
        given = table.weights or _Weights.parse({"weights": weights}).weights or {}
        given, ranges = same_keys(given, metrics), same_keys(table.focus, metrics)
        self.objectives, self.combine = tuple(objectives), table.combine
        self.notes: list[str] = []
        for key, names in (("weights", given), ("decision.focus", ranges)):
            for name in names:
                if name not in metrics:
                    raise InputError(f"{key}: unknown metric {name!r}. {suggest(name, metrics)}")
            if unused := [name for name in names if name not in objectives]:
                what = "Weights" if names is given else "Parts of the focus"
                self.notes.append(f"{what} that go unused, as not objectives: {listing(unused)}.")
        focus = {name: ends.model_dump(exclude_none=True) for name, ends in ranges.items()}
        self.given = {"weights": given, "combine": self.combine, "focus": focus}
        """The table as the user gave it, which makes the same preferences again."""
        several = len(objectives) > 1
        self.focus = {name: focus[name] for name in objectives if name in focus and several}
        self._low, self._high = self._focus_ends()
        self.weights = self._normalize(given if several else {})
        if not self.in_focus(np.array([list(self.weights.values())]))[0]:
            self.notes.append(
                f"The weights lie outside the focus, where {self.focus_in_words()}. "
                "The recommendation follows the weights, and the shortlist follows the focus."
            )

    def _focus_ends(self) -> tuple[Floats, Floats]:
        for name, ends in self.focus.items():
            if not all(0 <= end <= 1 for end in ends.values()):
                raise InputError(
                    f"decision.focus.{name}: min and max are shares of the whole weight, "
                    "from 0 to 1. For at least half, write { min = 0.5 }."
                )
        low, high = (
            np.array([self.focus.get(name, {}).get(side, end) for name in self.objectives])
            for side, end in (("min", 0.0), ("max", 1.0))
        )
        if low.sum() > 1 + _SLACK or high.sum() < 1 - _SLACK:
            raise InputError(
                f"decision.focus: weights sum to 1, so it cannot be that {self.focus_in_words()}."
            )
        return low, high

    def _normalize(self, given: dict[str, float]) -> dict[str, float]:
        if not given:
            middle = self.weightings().mean(axis=0) if self.focus else np.ones(len(self.objectives))
            given = dict(zip(self.objectives, middle.round(12).tolist(), strict=True))
        if missing := [name for name in self.objectives if name not in given]:
            raise InputError(
                f"weights: none is given for {listing(missing)}. "
                "Give every objective a weight; 0 leaves it out of the recommendation."
            )
        total = sum(given[name] for name in self.objectives)
        if total == 0:
            raise InputError("weights: at least one objective needs a weight above 0.")
        if total > sys.float_info.max:
            return self._normalize({name: weight / 2 for name, weight in given.items()})
        return {name: given[name] / total for name in self.objectives}

    def in_focus(self, weightings: Floats) -> Any:
        inside = (weightings >= self._low - _SLACK) & (weightings <= self._high + _SLACK)
        return inside.all(axis=1)

    def weightings(self) -> Floats:
        """The grid's weightings in the focus, or a fixed, even sample where it has too few."""
        grid = weight_grid(len(self.objectives))
        grid = grid[self.in_focus(grid)]
        return grid if len(grid) >= _FEWEST_WEIGHTINGS or not self.focus else self._sample()

    def _sample(self) -> Floats:
        low, high, rng = self._low, self._high, np.random.default_rng(0)
        start = low + (high - low) * (1 - low.sum()) / ((high - low).sum() or 1)
        sample, free = np.tile(start.clip(low, high), (_SAMPLED_WEIGHTINGS, 1)), low < high
        # Gibbs sampling: two weights at a time split their sum anew.
        for _ in range(20 * free.sum() if free.sum() > 1 else 0):
            i, j = rng.choice(np.flatnonzero(free), 2, replace=False)
            both = sample[:, i] + sample[:, j]
            least, most = np.maximum(low[i], both - high[j]), np.minimum(high[i], both - low[j])
            evenly = (rng.permutation(len(sample)) + 0.5) / len(sample)
            sample[:, i] = least + (most - least) * evenly
            sample[:, j] = both - sample[:, i]
        return sample.clip(0, 1)

    def focus_in_words(self) -> str:
        words = {"min": "at least", "max": "at most"}
        return joined(
            f"{name} weighs "
            + joined(f"{words[side]} {100 * end:g}%" for side, end in ends.items())
            for name, ends in self.focus.items()
        )
