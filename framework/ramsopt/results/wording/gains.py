"""What a candidate gains and costs over the baselines.

report/templates/gains.js mirrors this module for the choices that a reader makes in the page.
"""

import math
from dataclasses import dataclass
from typing import Literal

from ramsopt._base.formatting import join_words, percent, shorten
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.results.saved import Entry, Saved
from ramsopt.results.wording.differences import change_in_words, is_uptime
from ramsopt.results.wording.precision import hours_down, round_to_error

Change = Literal["better", "worse", "higher", "lower", "same", "unsure"]
"""A metric with no direction is "higher" or "lower". Within the noise, a change is "unsure"."""
_LONGEST_BASELINE_NAME = 60
_LARGEST_RATIO = 10
"""From this ratio up, a percentage is harder to read than the two values."""


@dataclass(frozen=True)
class Figures:
    """One metric as text: first for the candidate, and then for each baseline."""

    metric: str
    values: list[str]
    intervals: list[str]
    """Empty texts for the values that were not sampled."""
    hours_down: list[str]
    """An empty list, unless the metric is an availability."""
    changes: list[tuple[Change, str]]
    """For each baseline, how the candidate compares with it."""


def figures_of(saved: Saved, entry: Entry) -> list[Figures]:
    """The rows of the table that compares a candidate with the baselines."""
    return [_metric_figures(saved, entry, name) for name in saved.gauges]


def _metric_figures(saved: Saved, entry: Entry, name: str) -> Figures:
    baselines = list(saved.document["baselines"].values())
    precision = saved.precision(name, [entry, *baselines])
    values = []
    intervals = []
    ranges = []
    for shown in [entry, *baselines]:
        value, error = estimate_of(shown, name)
        values.append(precision.estimate(value, error))
        if error:
            ends = interval_of(saved, shown, name)
            intervals.append(precision.interval(ends, error))
            ranges.append(ends)
        else:
            intervals.append("")
            ranges.append([value])
    gauge = saved.gauges[name]
    hours = hours_down(gauge, ranges) if is_uptime(gauge, saved.metrics[name]) else []
    changes = [_remark_on(saved, entry, baseline, name) for baseline in baselines]
    return Figures(name, values, intervals, hours, changes)


def estimate_of(entry: Entry, name: str) -> tuple[float, float]:
    """A value and its standard error, which is 0 where it has none."""
    return float(entry["metrics"][name]), float(entry["stderr"].get(name, 0))


def interval_of(saved: Saved, entry: Entry, name: str) -> list[float]:
    """The ends of a sampled value's 95% interval, which for a probability stop at 0 and 1."""
    value, error = estimate_of(entry, name)
    # An older result does not hold its intervals.
    symmetric = [value - STANDARD_ERRORS * error, value + STANDARD_ERRORS * error]
    low, high = map(float, entry.get("interval", {}).get(name, symmetric))
    certain = saved.gauges[name].certainty_at([value])
    if certain:
        return [max(low, 0.0), min(high, certain)]
    return [low, high]


def gains_in_words(saved: Saved, entry: Entry) -> list[str]:
    """For each baseline, a sentence or two."""
    return [
        f"{opening_words(saved, label)} {_gains_over(saved, entry, baseline)}"
        for label, baseline in saved.document["baselines"].items()
    ]


def opening_words(saved: Saved, label: str) -> str:
    """The start of the sentence that compares a candidate with the baseline of this label."""
    name = "the baseline" if label == "baseline" else f"'{shorten(label, _LONGEST_BASELINE_NAME)}'"
    verdicts = saved.verdicts(saved.document["baselines"][label])
    missed = [
        limit.metric
        for limit, verdict in zip(saved.limits, verdicts, strict=True)
        if verdict == "missed"
    ]
    if missed and all("confidence" in saved.metrics[metric] for metric in missed):
        return f"Compared with {name}, which does not meet a limit with the confidence asked,"
    if missed:
        return f"Compared with {name}, which misses a limit,"
    if "undecided" in verdicts:
        return f"Compared with {name}, which is not shown to meet every limit,"
    return f"Compared with {name},"


def compared_metrics(saved: Saved) -> list[str]:
    """The objectives, and then the other metrics that have a better and a worse side."""
    # A metric that a `confidence` adds would repeat the words on its own metric.
    own_metrics = [name for name, metric in saved.metrics.items() if "confidence" not in metric]
    directed = [name for name in own_metrics if saved.gauges[name].direction]
    return list(dict.fromkeys([*saved.objectives, *directed]))


def _gains_over(saved: Saved, entry: Entry, baseline: Entry) -> str:
    if entry["candidate"] == baseline["candidate"]:
        return "nothing changes: it is the same candidate."
    words: dict[str, list[str]] = {"better": [], "worse": [], "same": [], "unsure": []}
    for name in compared_metrics(saved):
        change = _classify_change(saved, entry, baseline, name)
        if change in ("better", "worse"):
            words[change].append(_difference_in_words(saved, entry, baseline, name))
        else:
            words[change].append(name)
    differences = [join_words(words[change]) for change in ("better", "worse") if words[change]]
    if differences:
        sentences = [f"it has {', but '.join(differences)}."]
    else:
        sentences = ["it shows no gain and no loss."]
    if words["same"]:
        sentences.append(f"It is the same on {join_words(words['same'])}.")
    if words["unsure"]:
        sentences.append(f"On {join_words(words['unsure'])}, the difference is within the noise.")
    return " ".join(sentences)


def _difference_in_words(saved: Saved, entry: Entry, baseline: Entry, name: str) -> str:
    old = float(baseline["metrics"][name])
    new = float(entry["metrics"][name])
    gauge = saved.gauges[name]
    noise = noise_between(entry, baseline, name)
    if noise and not gauge.certainty_at([old, new]):
        new = old + round_to_error(new - old, noise)
    words = change_in_words(gauge, saved.metrics[name], old, new)
    uptimes = [
        each
        for each in compared_metrics(saved)
        if is_uptime(saved.gauges[each], saved.metrics[each])
    ]
    # Hours down do not name their metric, which matters where there are several.
    is_in_hours = name in uptimes and gauge.certainty_at([old, new])
    if is_in_hours and len(uptimes) > 1 and name != "availability":
        words += f" by {name}"
    return f"about {words}" if noise else words


def noise_between(entry: Entry, baseline: Entry, name: str) -> float:
    """The standard error of a difference, which is cautious under common random numbers."""
    _, entry_error = estimate_of(entry, name)
    _, baseline_error = estimate_of(baseline, name)
    return math.hypot(entry_error, baseline_error)


def _classify_change(saved: Saved, entry: Entry, baseline: Entry, name: str) -> Change:
    gauge = saved.gauges[name]
    old = float(baseline["metrics"][name])
    new = float(entry["metrics"][name])
    if gauge.equal(old, new):
        return "same"
    if abs(new - old) < STANDARD_ERRORS * noise_between(entry, baseline, name):
        return "unsure"
    if gauge.direction is None:
        return "higher" if new > old else "lower"
    return "better" if gauge.sign * new < gauge.sign * old else "worse"


def _remark_on(saved: Saved, entry: Entry, baseline: Entry, name: str) -> tuple[Change, str]:
    change = _classify_change(saved, entry, baseline, name)
    if change == "same":
        return change, "the same"
    if change == "unsure":
        return change, "the difference is within the noise"
    old = float(baseline["metrics"][name])
    new = float(entry["metrics"][name])
    # A percentage of a probability would be taken for percentage points.
    is_probability = bool(saved.gauges[name].certainty_at([old, new]))
    has_ratio = 0 < old < math.inf and 0 <= new < _LARGEST_RATIO * old
    if has_ratio and not is_probability:
        return change, f"recommended is {percent(abs(new - old) / old)} {change}"
    return change, f"recommended is {change}"
