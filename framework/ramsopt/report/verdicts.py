"""How a candidate stands to each limit, in words."""

from dataclasses import dataclass

from ramsopt.decision.noise import Verdict
from ramsopt.goal import Limit
from ramsopt.report.differences import amount
from ramsopt.report.saved import Entry, Saved


@dataclass(frozen=True)
class Ruling:
    limit: str
    verdict: Verdict
    text: str


def rulings_on(saved: Saved, entry: Entry) -> list[Ruling]:
    rulings = []
    for limit, verdict in zip(saved.limits, saved.verdicts(entry), strict=True):
        text = verdict_in_words(limit, verdict, float(entry["metrics"][limit.metric]))
        rulings.append(Ruling(limit_in_words(saved, limit), verdict, text))
    return rulings


def limit_in_words(saved: Saved, limit: Limit) -> str:
    return f"{limit} {saved.gauges[limit.metric].unit}".rstrip()


def verdict_in_words(limit: Limit, verdict: Verdict, value: float) -> str:
    """Such as "met, with 205 to spare". templates/gains.js words it in the same way."""
    distance = abs(limit.excess(value))
    if verdict == "undecided":
        return "undecided"
    if verdict == "missed":
        return f"missed, {amount(distance)} {'over' if limit.side == 'max' else 'under'}"
    return f"met, with {amount(distance)} to spare" if distance else "met, exactly at the limit"
