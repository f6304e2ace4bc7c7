"""What each step up the front costs and buys."""

import itertools
from typing import Any

import numpy as np

from ramsopt.decision.gauge import Gauge
from ramsopt.output import jsonable
from ramsopt.report.differences import change_in_words, price_in_words
from ramsopt.report.saved import Saved
from ramsopt.wording import joined

MOST_STOPS = 25
"""A longer front is climbed in longer steps."""


def steps_of(saved: Saved) -> list[dict[str, Any]]:
    """From the cheapest candidate upwards, with indices into the front."""
    if not saved.has_choice:
        return []
    return [step(saved, start, end) for start, end in itertools.pairwise(_stops(saved))]


def price_gauge(saved: Saved) -> Gauge:
    """The objective in which a step is paid for: money, or else the first that is minimized."""
    gauges = [saved.gauges[name] for name in saved.objectives]
    return min(gauges, key=lambda gauge: (gauge.direction != "min", not gauge.is_money))


def _stops(saved: Saved) -> list[int]:
    losses = saved.contest.scaling.losses
    price = losses[:, saved.objectives.index(price_gauge(saved).name)]
    is_passed_over = np.arange(len(losses)) != saved.recommended
    # Of candidates with the same figures one stands for all, and the recommended one comes first.
    order = np.lexsort([is_passed_over, *losses.T[::-1], price])
    is_new = np.append(True, (losses[order][1:] != losses[order][:-1]).any(axis=1))
    stops: list[int] = order[is_new].tolist()
    if len(stops) <= MOST_STOPS:
        return stops
    wanted = {saved.recommended, *saved.document["shortlist"][: MOST_STOPS // 2]}
    evenly = np.linspace(0, len(stops) - 1, MOST_STOPS - len(wanted)).round().astype(int)
    wanted |= {stops[place] for place in evenly}
    return [index for index in stops if index in wanted]


def step(saved: Saved, start: int, end: int) -> dict[str, Any]:
    """The move between two candidates on the front."""
    paid_in = price_gauge(saved)
    changes: dict[str, float] = {}
    gains: list[str] = []
    sacrifices: list[str] = []
    ends = [saved.front[start], saved.front[end]]
    if not all("chosen_on" in entry for entry in ends):
        # Figures from the same samples differ by less noise.
        ends = [entry.get("chosen_on", entry) for entry in ends]
    for name in saved.objectives:
        gauge = saved.gauges[name]
        old, new = (float(entry["metrics"][name]) for entry in ends)
        changes[name] = 0.0 if gauge.equal(old, new) else new - old
        if changes[name] and gauge != paid_in:
            words = change_in_words(gauge, saved.metrics[name], old, new)
            (gains if gauge.sign * changes[name] < 0 else sacrifices).append(words)
    text = f"the same {paid_in.name}"
    if changes[paid_in.name]:
        text = price_in_words(paid_in, changes[paid_in.name])
    if gains:
        text += f" for {joined(gains)}"
    if sacrifices:
        text += f"{', but' if gains else ' with'} {joined(sacrifices)}"
    return {"from": start, "to": end, "changes": jsonable(changes), "text": text}
