"""What a manager reads first. The terminal, the page and the notebook all show these sentences."""

from dataclasses import dataclass
from functools import cached_property

from ramsopt._base.formatting import counted, join_words, shorten
from ramsopt.decision.noise import Verdict
from ramsopt.results.saved import Saved
from ramsopt.results.wording.commands import report_command
from ramsopt.results.wording.gains import Figures, figures_of, gains_in_words
from ramsopt.results.wording.robustness import RobustnessWords
from ramsopt.results.wording.settings import toml_key
from ramsopt.results.wording.verdicts import verdict_in_words

_FRESH_SAMPLES = (
    "The recommendation's figures come from fresh samples, which played no part in the choice."
)
_STARTING_POINT = "the starting point"
_FEW_STEPS = 7
_LONGEST_DECISION = 1500
_LONGEST_FAILURE = 300


@dataclass(frozen=True)
class LimitStatus:
    """How the recommendation stands to one limit. `limit` and `text` are ready to be shown."""

    limit: str
    verdict: Verdict
    text: str


@dataclass(frozen=True)
class Stop:
    """A candidate on the way up the front."""

    index: int
    name: str
    step: str
    """What it costs and buys, compared with the stop before."""


class FirstScreen:
    """The parts of the first screen, each of which is empty where there is nothing to say."""

    def __init__(self, saved: Saved) -> None:
        self._saved = saved
        self._document = saved.document
        self.robustness = RobustnessWords(saved)

    @property
    def decision(self) -> str:
        """The recommendation in one sentence."""
        if not self._saved.best:
            return ""
        return shorten(self._document["explanation"]["summary"], _LONGEST_DECISION)

    @cached_property
    def limits(self) -> list[LimitStatus]:
        saved = self._saved
        if not saved.best:
            return []
        statuses = []
        for limit, verdict in zip(saved.limits, saved.verdicts(saved.best), strict=True):
            text = verdict_in_words(limit, verdict, float(saved.best["metrics"][limit.metric]))
            statuses.append(LimitStatus(saved.limit_in_words(limit), verdict, text))
        return statuses

    @property
    def caution(self) -> str:
        """A warning, unless the recommendation is known to be within every limit."""
        return self._saved.doubts_in_words(self._saved.best) if self._saved.best else ""

    @property
    def gains(self) -> list[str]:
        """For each baseline, what the recommendation gains and costs."""
        return gains_in_words(self._saved, self._saved.best) if self._saved.best else []

    @property
    def figures(self) -> list[Figures]:
        """For each metric, the values of the recommendation and of the baselines."""
        return figures_of(self._saved, self._saved.best) if self._saved.best else []

    def badge(self, level: str) -> str:
        """The level of certainty in a word or two. A proof covers the front, and not the pick."""
        if level == "proved" and self._saved.has_choice:
            return "Front proved"
        return level.capitalize()

    @property
    def sureness(self) -> str:
        """What the search and the figures establish."""
        certainty = self._document["certainty"]
        sentences = [certainty["statement"], *certainty["guarantees"]]
        if self._document.get("robustness") and certainty["level"] in ("proved", "bounded"):
            sentences.append("That holds at the stated inputs.")
        if self._saved.best and "chosen_on" in self._saved.best:
            sentences.append(_FRESH_SAMPLES)
        return " ".join(sentences)

    @property
    def grounds(self) -> str:
        """How the recommendation follows from the front."""
        saved = self._saved
        if saved.has_choice:
            return f"{self.front} {self.pick}"
        if saved.best and len(saved.objectives) > 1:
            return "No other candidate is on the front, so priorities do not matter."
        return ""

    @property
    def front(self) -> str:
        """A sentence that says what the front is."""
        size = counted(len(self._saved.front), "candidate")
        if self._saved.limits:
            size += " within the limits"
        return f"The front holds the {size} that no other was found to beat on every objective."

    @property
    def pick(self) -> str:
        """A sentence that names the priorities behind the pick."""
        if not self._saved.has_choice:
            return ""
        priorities = self._saved.weights_in_words()
        return f"The pick from the front is a judgement, which rests on {priorities}."

    @property
    def risks(self) -> list[str]:
        """What could change the recommendation."""
        if not self._saved.best:
            return []
        if self._document["fragile"]:
            return list(self._document["fragile"])
        causes = ["Other input data"]
        if self._saved.has_choice:
            causes.append("clearly different priorities")
        if not self._document["complete"]:
            causes.append("a longer search")
        return [f"No close call was found. {join_words(causes, 'or')} could still change it."]

    @property
    def warnings(self) -> list[str]:
        """The notes, and any failures."""
        document = self._document
        notes = [*document["notes"], *self.robustness.warnings]
        if not document["failed"]:
            return notes
        failures = (
            f"{counted(document['failed'], 'evaluation')} failed, and evaluations.csv says why. "
            f"The first: {shorten(document['failures'][0]['message'], _LONGEST_FAILURE)}"
        )
        return [*notes, failures]

    @property
    def request_for_priorities(self) -> str:
        """Nothing, unless there is a choice and the user has not said what matters."""
        if self._document["priorities_stated"] or not self._document["steps"]:
            return ""
        return (
            "No priorities were given, so every objective has the same weight. Judge whether each "
            "step is worth its price. To give priorities, set weights or prices under [decision] "
            "in the study, or choose again with a command such as:"
        )

    def command_for_priorities(self, folder: str) -> str:
        key = f"decision.weights.{toml_key(self._saved.objectives[0])}"
        return report_command(folder, {key: 2})

    @cached_property
    def stops(self) -> list[Stop]:
        """The whole way up the front, from the cheapest candidate."""
        steps = self._document["steps"]
        if not steps:
            return []
        start = steps[0]["from"]
        stops = [Stop(start, self._saved.mention(start), _STARTING_POINT)]
        for step in steps:
            stops.append(Stop(step["to"], self._saved.mention(step["to"]), step["text"]))
        return stops

    @property
    def nearby_stops(self) -> list[Stop]:
        """All the stops if they are few, or else the recommendation between its neighbours."""
        if len(self.stops) <= _FEW_STEPS + 1:
            return self.stops
        place = [stop.index for stop in self.stops].index(self._saved.recommended or 0)
        first, *others = self.stops[max(place - 1, 0) : place + 2]
        return [Stop(first.index, first.name, _STARTING_POINT), *others]

    def steps_title(self, stops: list[Stop]) -> str:
        if len(stops) < len(self.stops):
            return "The steps along the front to and from the recommendation"
        return "What each step along the front costs and buys"
