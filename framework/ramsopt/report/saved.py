"""The content of `result.json`, read the way that every display needs it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ramsopt.decision.certainty import explanations
from ramsopt.decision.choice import Contest
from ramsopt.decision.desirability import TIE
from ramsopt.decision.gauge import ROUNDING, Gauge
from ramsopt.decision.noise import DOMINANCE, Verdict, verdicts_of
from ramsopt.decision.preferences import Preferences, names_in
from ramsopt.goal import Limit
from ramsopt.spaces import Floats
from ramsopt.wording import counted, figure, joined, shorten

Entry = Mapping[str, Any]
"""A solution as JSON."""
_LONGEST_NAME = 16


class Saved:
    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document
        self.front: list[dict[str, Any]] = document["front"]
        self.metrics: dict[str, dict[str, Any]] = document["metrics"]
        self.objectives: list[str] = document["objectives"]
        self.recommended: int | None = document["recommended"]
        self.best = None if self.recommended is None else self.front[self.recommended]
        accuracy = document.get("accuracy", ROUNDING)
        self.gauges = {
            name: Gauge(name, one["direction"], one["unit"], one.get("probability"), accuracy)
            for name, one in self.metrics.items()
        }
        self.limits = [
            Limit(**limit).judged_by(self.gauges[limit["metric"]])
            for limit in document["constraints"]
        ]
        self.unknown_noise: list[str] = document.get("unknown_noise", [])
        self.explanations = explanations(document)
        self.signs = {
            n: 1 if self.metrics[n]["direction"] == "min" else -1 for n in self.objectives
        }
        self.has_choice = len(self.front) > 1 and len(self.objectives) > 1
        """Whether weights can matter."""

    @cached_property
    def preferences(self) -> Preferences:
        return self.preferences_from(self.document["decision"])

    def preferences_from(self, decision: Any) -> Preferences:
        known = [*self.metrics, *names_in(self.document["decision"])]
        return Preferences([self.gauges[name] for name in self.objectives], known, decision)

    def column(self, name: str) -> Floats:
        """A metric along the front."""
        return np.array([entry["metrics"][name] for entry in self.front], float)

    @cached_property
    def losses(self) -> Floats:
        """A row per candidate on the front: the losses by which the choice was made."""
        figures = [entry.get("chosen_on", entry)["metrics"] for entry in self.front]
        values = np.array([[own[name] for name in self.objectives] for own in figures], float)
        signs = np.array(list(self.signs.values()), float)
        return np.asarray(values.reshape(-1, len(signs)) * signs)

    @cached_property
    def contest(self) -> Contest:
        gauges = [self.gauges[name] for name in self.objectives]
        return Contest(self.losses, gauges, self.preferences, lambda i: self.front[i]["candidate"])

    @cached_property
    def scaled(self) -> Floats:
        return self.contest.scaling.scaled

    @cached_property
    def ranked(self) -> list[int]:
        """The front with the recommendation first, and then by share."""
        key = "focus_share" if self.preferences.focus else "weight_share"
        order = sorted(range(len(self.front)), key=lambda index: -self.front[index][key])
        return sorted(order, key=lambda index: index != self.recommended)

    @property
    def compared(self) -> list[int]:
        """The recommendation and the shortlist, or the runners-up where none is robust."""
        return [index for index in self.ranked if "efficiency" in self.front[index]]

    def tie_in_words(self) -> str:
        top = self.front[self.ranked[0]]["desirability"]
        others = sum(entry["desirability"] >= top - TIE for entry in self.front) - 1
        if not (others and top):
            return ""
        return f"It ties with {counted(others, 'other candidate')}, and wins only by coming first."

    @cached_property
    def names(self) -> list[str]:
        """A short name for each of the front: its own if it has one, or else its index."""
        own = list(map(self.short_label, self.front))
        if len(set(own)) == len(own) and all(len(name) <= _LONGEST_NAME for name in own):
            return own
        return [f"#{index}" for index in range(len(own))]

    def short_label(self, entry: Entry) -> str:
        """The label, which with only one thing to choose need not name that thing."""
        return str(entry["label"]).removeprefix(f"{self._key} = ")

    @property
    def _key(self) -> str:
        columns = self.document["columns"]
        return str(columns[0]) if len(columns) == 1 else ""

    def title(self, name: str) -> str:
        unit = self.metrics[name]["unit"]
        return f"{name} ({unit})" if unit else name

    def axis(self, name: str) -> str:
        better = {"min": ", lower is better", "max": ", higher is better", None: ""}
        title = self.title(name).replace(name, shorten(name, 48), 1)
        return title + better[self.metrics[name]["direction"]]

    @cached_property
    def digits(self) -> dict[str, int]:
        """For each metric, enough to tell the front, the baselines and the limits apart."""
        others = [*self.document["baselines"].values(), *self.document["nearest_misses"]]
        digits = {}
        for name in self.metrics:
            extra = [entry["metrics"][name] for entry in others]
            extra += [limit.limit for limit in self.limits if limit.metric == name]
            front = self.column(name)
            digits[name] = max(map(_digits, (front, np.append(front, np.array(extra, float)))))
        return digits

    def value(self, entry: Entry, name: str, digits: int = 0) -> str:
        error = entry["stderr"].get(name)
        text = figure(float(entry["metrics"][name]), max(digits, self.digits[name]))
        return f"{text} ± {figure(float(error), 2)}" if error else text

    def eligible(self, entry: Entry) -> bool:
        return all(one.excess(float(entry["metrics"][one.metric])) <= 0 for one in self.limits)

    def verdicts(self, entry: Entry) -> list[Verdict]:
        """For each limit, whether the evidence says that a candidate meets it."""
        return verdicts_of(self.limits, entry["metrics"], entry["stderr"], self.unknown_noise)

    def margins(self, entry: Entry) -> list[str]:
        """How a candidate stands to each limit."""
        margins = []
        for limit in self.limits:
            excess = limit.excess(float(entry["metrics"][limit.metric]))
            by, side = figure(abs(excess), 4), "over" if limit.side == "max" else "under"
            doubt = " (undecided)" if str(limit) in entry.get("undecided", ()) else ""
            margins.append((f"met by {by}" if excess <= 0 else f"{by} {side}") + doubt)
        return margins

    def weights_in_words(self) -> str:
        return ", ".join(f"{name} {w:.3g}" for name, w in self.document["weights"].items())

    def doubts_in_words(self, entry: Entry) -> str:
        undecided = entry.get("undecided", ())
        limits = [f"it meets {limit}" for limit in undecided if limit != DOMINANCE]
        questions = [*limits, *(["another candidate beats it"] if DOMINANCE in undecided else [])]
        if not questions:
            return ""
        return f"Sampling noise leaves undecided {joined(f'whether {q}' for q in questions)}."


def meanings(by_metric: Mapping[str, str]) -> dict[str, str]:
    """Each distinct meaning of a basis, with the metrics that share it."""
    return {
        meaning: joined(name for name, own in by_metric.items() if own == meaning)
        for meaning in by_metric.values()
        if meaning
    }


def _digits(values: Floats) -> int:
    values = values[np.abs(values) < 1e300]
    if not len(values):
        return 4
    largest = float(np.abs(values).max())
    # An availability is known by its distance from 1.
    gaps = [float(np.ptp(values)), *(1 - values[(values < 1) & (values.min() > 0.9)])]
    needed = [math.ceil(math.log10(largest / gap)) + 2 for gap in gaps if gap > 0]
    return min(max([4, *needed]), 14)
