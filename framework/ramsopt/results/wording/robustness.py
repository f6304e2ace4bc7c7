"""How the recommendation fares over the uncertain inputs, in words."""

from collections.abc import Mapping
from typing import Any

from ramsopt._base.formatting import counted, format_number, join_words, percent, shorten
from ramsopt.decision.limits import Limit
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.results.saved import Saved

_LONGEST_NAME = 70
_LONGEST_FAILURE = 300
_MOST_DRIVERS_NAMED = 3
_STEPS_IN_A_RANGE = 100
_DRAWS_TO_RANK_AN_INPUT = 8
_NOTABLE_SHARE = 0.1
_FINEST_WHOLE_PERCENT = 0.01
"""A chance nearer than this to 0 or 1 gets a decimal."""


class RobustnessWords:
    """Each part is empty where there is nothing to say, as when no input is uncertain."""

    title = "How does it fare over the uncertain inputs?"
    range_titles = ("", "as stated", "5% point", "median", "95% point")

    def __init__(self, saved: Saved) -> None:
        self._saved = saved
        self._data: Mapping[str, Any] = saved.document.get("robustness") or {}

    @property
    def sentences(self) -> list[str]:
        """For the first screen."""
        texts = (self.meets_limits, self.spread, self.stays_best, self.drivers)
        return [text for text in texts if text]

    @property
    def spread(self) -> str:
        """The range of the metric that is most at risk."""
        name = self._data.get("drivers_of")
        if name is None or not self._data["metrics"][name]:
            return ""
        low, _, high = self._point_texts(name)
        sentence = f"In 90% of the draws, {self._saved.title(name)} lies between {low} and {high}."
        tornado = self._data["tornado"]
        if "stderr" not in tornado:
            return sentence
        mean = self._saved.precision(name, []).text(tornado["mean"], tornado["stderr"])
        if tornado["has_heavy_tail"]:
            return (
                f"{sentence} Its mean is {mean}, but rests on a few extreme draws, so the true "
                "mean may lie much further out, and the shares of the variance are rough."
            )
        margin = format_number(STANDARD_ERRORS * tornado["stderr"], 1)
        return f"{sentence} Its mean is {mean} ± {margin}."

    @property
    def meets_limits(self) -> str:
        data = self._data
        if not data.get("limits"):
            return ""
        limits = data["limits"]
        subject = "its limit" if len(limits) == 1 else "every limit"
        if data["meets_limits"] in (0, 1):
            count = "all" if data["meets_limits"] else "none"
            return f"It meets {subject} in {count} of the {data['draws']:,} draws of the inputs."
        chance = _chance(data["meets_limits"], data["stderr"]["meets_limits"])
        sentence = f"The chance that it meets {subject} is {chance}."
        if len(limits) > 1:
            weakest = min(limits, key=lambda limit: limit["probability"])
            sentence += f" The limit on {weakest['metric']} is the likeliest to be missed."
        return sentence

    @property
    def stays_best(self) -> str:
        data = self._data
        if data.get("stays_best") is None or len(data["compared"]) < 2:
            return ""
        _, *rivals = data["compared"]
        among = f"against {counted(len(rivals), 'near rival')}"
        if not data.get("has_neighbours", True):
            among = f"against only the {counted(len(rivals), 'rival')} that the search met"
        if data["stays_best"] == 1:
            return f"It stays the best choice in every draw, {among}."
        chance = _chance(data["stays_best"], data["stderr"]["stays_best"])
        sentence = f"The chance that it stays the best choice, {among}, is {chance}."
        strongest = max(rivals, key=lambda rival: rival["chosen"])
        if strongest["chosen"]:
            label = shorten(self._saved.short_label(strongest), _LONGEST_NAME)
            sentence += f" '{label}' is best in {_share(strongest['chosen'])} of the draws."
        if any(limit["confidence"] for limit in data["limits"]):
            sentence += (
                " A choice that holds with confidence keeps a margin, which most draws do not need."
            )
        return sentence

    @property
    def drivers(self) -> str:
        data = self._data
        if not data.get("drivers") or data["inputs"] == 1:
            return ""
        first, *others = data["drivers"][:_MOST_DRIVERS_NAMED]
        variance = f"of the variance of {data['drivers_of']}"
        if first["share"] < _FINEST_WHOLE_PERCENT:
            return f"No single input causes as much as 1% {variance}."
        sentence = (
            f"The input most worth measuring is {shorten(first['input'], _LONGEST_NAME)}, which "
            f"causes {_share(first['share'])} {variance}."
        )
        next_ones = [
            f"{shorten(driver['input'], _LONGEST_NAME)} ({_share(driver['share'])})"
            for driver in others
            if driver["share"] >= _NOTABLE_SHARE
        ]
        return f"{sentence} Next: {join_words(next_ones)}." if next_ones else sentence

    @property
    def doubts(self) -> list[str]:
        """Why the uncertain inputs could easily change the recommendation."""
        data = self._data
        if not data:
            return []
        at_risk = [
            limit["metric"]
            for limit in data["limits"]
            if limit["confidence"] is None and limit["probability"] < 1 - _NOTABLE_SHARE
        ]
        doubts = []
        if at_risk:
            metrics = join_words(dict.fromkeys(at_risk))
            doubts.append(
                f"At other inputs it may well miss its limit on {metrics}. "
                "To ask for a safer candidate, add confidence = 0.9 to the constraint."
            )
        if data["stays_best"] is not None and data["stays_best"] < 1 - _NOTABLE_SHARE:
            doubts.append("Better knowledge of the inputs could make another candidate the choice.")
        return doubts

    @property
    def basis(self) -> str:
        data = self._data
        if not data:
            return ""
        return (
            f"This is estimated from {data['draws']:,} draws of "
            f"{counted(data['inputs'], 'uncertain input')}. A margin is that of a 95% interval."
        )

    @property
    def ranges(self) -> list[list[str]]:
        """For each metric: its title, its stated value, and its 5%, 50% and 95% points."""
        saved = self._saved
        if not (self._data and saved.best):
            return []
        rows = []
        for name, points in self._data["metrics"].items():
            if points:
                precision = saved.precision(name, [])
                best = saved.best
                stated = precision.text(
                    float(best["metrics"][name]), float(best["stderr"].get(name, 0))
                )
                rows.append([saved.title(name), stated, *self._point_texts(name)])
        return rows

    def _point_texts(self, name: str) -> list[str]:
        points = list(map(float, self._data["metrics"][name]))
        # The draws fix a point to no better than this share of the range.
        error = (points[-1] - points[0]) / _STEPS_IN_A_RANGE
        precision = self._saved.precision(name, [])
        return [precision.text(point, error) for point in points]

    def _impossible_shares(self) -> list[str]:
        """The probabilities that some draws put above 1."""
        best = self._saved.best
        names = []
        for name, points in self._data["metrics"].items():
            if best and points:
                certainty = self._saved.gauges[name].certainty_at(float(best["metrics"][name]))
                if certainty == 1 and float(points[-1]) > 1:
                    names.append(name)
        return names

    @property
    def limits(self) -> list[list[str]]:
        """Each limit on the problem's own metrics, with the chance of meeting it."""
        rows = []
        for entry in self._data.get("limits", ()):
            limit = Limit(entry["metric"], entry["side"], entry["limit"])
            rows.append(
                [self._saved.limit_in_words(limit), _chance(entry["probability"], entry["stderr"])]
            )
        return rows

    @property
    def warnings(self) -> list[str]:
        data = self._data
        if not data:
            return []
        notes = []
        if data["failed"]:
            notes.append(
                f"{data['failed']:,} of the {data['draws']:,} draws of the inputs could not be "
                "evaluated. They count as missing every limit, and are left out of the ranges. "
                f"The first: {shorten(data['first_failure'], _LONGEST_FAILURE)}"
            )
        if data["drivers_of"] is None and data["failed"] < data["draws"]:
            notes.append("The uncertain inputs change no metric of the recommendation.")
        if data["drivers"] and data["draws"] < _DRAWS_TO_RANK_AN_INPUT * data["inputs"]:
            notes.append(
                f"{data['draws']:,} draws are few for ranking {data['inputs']:,} uncertain inputs, "
                "so a small share of the variance may be chance. A larger budget.draws would help."
            )
        if data["sampling_share"] >= _NOTABLE_SHARE:
            notes.append(
                f"About {_share(data['sampling_share'])} of the variance of {data['drivers_of']} "
                "over the draws is the evaluator's own sampling noise. It widens the ranges and "
                "blurs the chances. More samples in each evaluation would reduce it."
            )
        elif data["has_unknown_noise"]:
            notes.append(
                "The ranges and chances over the uncertain inputs include the model's own noise."
            )
        if impossible := self._impossible_shares():
            notes.append(
                f"Some draws put {join_words(impossible)} above 1. For a probability, give low "
                "and high under [uncertain] in place of a factor."
            )
        if data["bounds"]:
            notes.append(
                "The chances over the uncertain inputs are for the bound on "
                f"{join_words(data['bounds'])}, and not for its true value."
            )
        return notes


def _share(share: float) -> str:
    is_extreme = 0 < min(share, 1 - share) < _FINEST_WHOLE_PERCENT
    return percent(share, 1 if is_extreme else 0)


def _chance(chance: float, stderr: float) -> str:
    """Such as "74.3% ± 0.4%". The chance ends at the same digit as its margin."""
    margin = STANDARD_ERRORS * stderr
    decimals = 1 if margin < 2 * _FINEST_WHOLE_PERCENT else 0
    return f"{percent(chance, decimals)} ± {percent(margin, decimals)}"
