"""Each reason why the recommendation could easily have been another, as a sentence."""

from collections.abc import Sequence

from ramsopt._base.formatting import counted, join_words, shorten
from ramsopt.decision.fragility import (
    NUDGE,
    influential_ends,
    tipping_point,
    winner_without_tolerance,
)
from ramsopt.decision.noise import DOMINANCE
from ramsopt.results.saved import Entry, Saved
from ramsopt.results.wording.gains import compared_metrics
from ramsopt.results.wording.robustness import RobustnessWords

_LONGEST_LABEL = 140
_MOST_NAMED = 3


def fragile_of(saved: Saved) -> list[str]:
    """The doubts about the limits, the ranking, the inputs and the preferences, in that order."""
    if saved.recommended is None or saved.best is None:
        return []
    reasons = [*_undecided_limits(saved, saved.best), *_ranking_doubts(saved, saved.best)]
    reasons += RobustnessWords(saved).doubts
    if len(saved.front) > 1:
        reasons += _preference_doubts(saved, saved.recommended)
    return reasons


def _undecided_limits(saved: Saved, best: Entry) -> list[str]:
    verdicts = zip(saved.limits, saved.verdicts(best), strict=True)
    limits = [limit for limit, verdict in verdicts if verdict == "undecided"]
    if not limits:
        return []
    question = f"It is undecided whether it keeps {join_words(map(str, limits))}"
    if all(limit.metric in saved.caveats.bound_sides for limit in limits):
        return [f"{question}: the figure is a bound, and the true value may be beyond the limit."]
    if saved.unknown_noise and not _sampling_errors(saved, best):
        return [
            f"{question}. The model is noisy and gives no standard error, and a search favours "
            "lucky draws, so it may well miss. Have the model average many runs."
        ]
    sentence = f"{question}: the sample is too small to tell."
    if any("confidence" in saved.metrics[limit.metric] for limit in limits):
        sentence += " A larger budget.draws may decide it."
    fallback = saved.document.get("fallback")
    if fallback:
        label = shorten(fallback["label"], _LONGEST_LABEL)
        sentence += f" '{label}' meets every limit beyond the noise."
    return [sentence]


def _sampling_errors(saved: Saved, best: Entry) -> list[float]:
    """The evaluator's own standard errors, and not those of the draws for a `confidence`."""
    errors = best["stderr"].items()
    return [error for name, error in errors if "confidence" not in saved.metrics[name]]


def _ranking_doubts(saved: Saved, best: Entry) -> list[str]:
    reasons = []
    if DOMINANCE in best.get("undecided", ()):
        reasons.append("Sampling noise leaves undecided whether another candidate beats it.")
    errors = _sampling_errors(saved, best)
    if saved.document["evaluations"] > 1:
        if saved.unknown_noise and not errors:
            reasons.append(
                "Its figures are one draw, which was chosen for looking best. They are likely to "
                "be too good, and another candidate may be better. A function or a program can be "
                "called several times, by setting evaluator.replications."
            )
        elif "chosen_on" not in best and any(errors):
            reasons.append(
                "Its figures come from the samples that chose it, so they may be a little too "
                "good. A finished run with these preferences gives fresh ones."
            )
    if saved.document.get("cross_check") == "unconfirmed":
        reasons.append(
            "Candidates are ranked by bounds, which can be looser for one than for another. "
            "One that looks a little worse may in truth be better."
        )
    return reasons


def _preference_doubts(saved: Saved, recommended: int) -> list[str]:
    contest = saved.contest
    preferences = saved.preferences
    winner = contest.winner()
    if winner != recommended:
        return [
            f"This version of ramsopt would recommend {_name(saved, winner)} from the same front. "
            "Run the study again to see why."
        ]
    reasons = []
    tied = [row for row in contest.leaders().tolist() if row != recommended]
    if tied:
        reasons.append(_tie(saved, recommended, tied))
    if not saved.has_choice:
        return reasons
    contending = contest.scaling.losses[contest.scaling.contenders]
    distinct_losses = {tuple(row) for row in contending.tolist()}
    if not preferences.is_stated and len(distinct_losses) == 2:
        reasons.append(
            "The choice is between two sets of figures, and the study states no priorities. The "
            "scale then ignores how large each difference is. Judge the step between them, or set "
            "decision.prices."
        )
    for end in influential_ends(contest, recommended):
        if set(end.rows) <= set(tied):
            continue
        reasons.append(
            f"The choice hangs on {_group(saved, end.rows)}, at the worst end of the scale for "
            f"{end.objective}. If that did not stretch the scale, {_name(saved, end.winner)} "
            "would be recommended. decision.scale or decision.prices takes that influence away."
        )
    strict_winner = winner_without_tolerance(contest, recommended)
    if strict_winner is not None:
        reasons.append(
            f"Without decision.tolerance, {_name(saved, strict_winner)} would be recommended."
        )
    # After a tie, it is no news that a small change of priorities tips the choice.
    tip = None if tied else tipping_point(contest, recommended)
    if tip:
        priority = "price" if preferences.prices else "weight"
        direction = "higher" if tip.counts_more else "lower"
        reasons.append(
            f"If the {priority} of {tip.objective} were {NUDGE:.0%} {direction}, "
            f"{_name(saved, tip.winner)} would be recommended."
        )
    return reasons


def _tie(saved: Saved, recommended: int, tied: Sequence[int]) -> str:
    others = _name(saved, tied[0])
    if len(tied) > 1:
        others += f" and {counted(len(tied) - 1, 'other candidate')}"
    losses = saved.contest.scaling.losses
    if (losses[list(tied)] == losses[recommended]).all():
        differing = _differing_metrics(saved, recommended, tied)
        if differing:
            return f"It ties with {others} on every objective, but not on {join_words(differing)}."
        return f"It ties with {others} on every objective, so either would do as well."
    return f"It ties with {others}, and wins only because its largest relative loss is smaller."


def _differing_metrics(saved: Saved, recommended: int, tied: Sequence[int]) -> list[str]:
    def differs(name: str, row: int) -> bool:
        values = [float(saved.front[each]["metrics"][name]) for each in (recommended, row)]
        return not saved.gauges[name].equal(*values)

    others = [name for name in compared_metrics(saved) if name not in saved.objectives]
    return [name for name in others if any(differs(name, row) for row in tied)]


def _group(saved: Saved, rows: Sequence[int]) -> str:
    """Some candidates of the front: by what sets them apart if they are several, or by name."""
    first = _name(saved, rows[0])
    if len(rows) == 1:
        return first
    feature = _distinguishing_feature(saved, rows)
    if feature:
        return f"the {counted(len(rows), 'candidate')} with {feature}"
    if len(rows) <= _MOST_NAMED:
        return join_words(_name(saved, row) for row in rows)
    return f"{first} and {counted(len(rows) - 1, 'candidate')} near it"


def _distinguishing_feature(saved: Saved, rows: Sequence[int]) -> str:
    """Such as "pumps = 3", if all of these candidates have it and no other does. Otherwise ""."""
    members = [saved.front[row]["candidate"] for row in rows]
    if not isinstance(members[0], dict):
        return ""
    other_rows = set(range(len(saved.front))) - set(rows)
    others = [saved.front[row]["candidate"] for row in other_rows]
    for variable, value in members[0].items():
        is_shared = all(member[variable] == value for member in members)
        if is_shared and all(other[variable] != value for other in others):
            return f"{variable} = {value}"
    return ""


def _name(saved: Saved, index: int) -> str:
    """A candidate inside a sentence: its label in quotes, or its index if that is clearer."""
    mention = saved.mention(index)
    label = saved.front[index]["label"]
    is_ambiguous = [entry["label"] for entry in saved.front].count(label) > 1
    if mention == f"#{index}" or is_ambiguous:
        return f"candidate #{index}"
    if any(character.isalpha() for character in mention):
        return f"'{mention}'"
    # A bare number names nothing, so it keeps the name of its variable.
    return f"'{label}'"
