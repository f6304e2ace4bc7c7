"""Chooses from a saved front again, with other preferences and no evaluation."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ramsopt._base.dotted_keys import split_key
from ramsopt._base.json_values import jsonable
from ramsopt._base.names import did_you_mean, same_name
from ramsopt.core.history import Scores
from ramsopt.core.problem import Explanation
from ramsopt.core.task import Task
from ramsopt.decision.choice import ALL_ZERO_NOTE, INFINITE_LOSS_NOTE, Contest, choose, notes_on
from ramsopt.decision.noise import judge_limits
from ramsopt.decision.preferences import Decision
from ramsopt.errors import InputError, RamsoptError
from ramsopt.results.advice import advice_on
from ramsopt.results.explanations import as_data, explain_candidate
from ramsopt.results.saved import Saved
from ramsopt.study.confirmation.standing import revised
from ramsopt.study.overrides import override
from ramsopt.study.study import Study
from ramsopt.study.uncertainty.robustness import robustness_of, rows_of_entries

_RATINGS = ("desirability", "weight_share", "focus_share", "efficiency")
_NO_DETAILS = (
    "The details for these weights could not be worked out, as the folder has no usable store "
    "of the run. For them, run the study with the same weights."
)
_NO_ROBUSTNESS = (
    "The folder has no draws of the uncertain inputs for this candidate, so its chance of meeting "
    "the limits is not known. For that, run the study with the same weights."
)
_OLD_NOTES = "The other notes come from the run, and may concern its own recommendation."


def decision_with(saved: Saved, overrides: Mapping[str, Any]) -> Any:
    """The saved `[decision]` table with these dotted keys set."""
    keys = list(Decision.model_fields)
    study = {"decision": copy.deepcopy(saved.document["decision"])}
    # The second part of each key, such as "weights" in decision.weights.cost.
    changed = {same_name(part, keys) for key in overrides for part in split_key(key)[1:2]}
    if changed & {"weights", "scale", "combine"} and "prices" not in changed:
        # Saved prices would leave the new setting without effect.
        study["decision"].pop("prices", None)
    for key, value in overrides.items():
        section, *rest = split_key(key)
        if section != "decision":
            near = did_you_mean(key, [f"decision.{key}"]) if section in keys else ""
            raise InputError(
                f"--set {key}: only keys under decision ({', '.join(keys)}) can change "
                f"without a new run. {near or 'For this one, use ramsopt run.'}"
            )
        table = study["decision"]
        if len(rest) > 1 and rest[0] == "weights" and isinstance(table, dict):
            # Setting one weight leaves the others as they were, which by default is equal.
            table["weights"] = table.get("weights") or dict.fromkeys(saved.objectives, 1)
        override(study, key, value)
    return study["decision"]


def decide_again(saved: Saved, decision: Any, reopen: Callable[[Any], Study]) -> Saved:
    """`reopen` gives the run's study under a `[decision]` table, or raises a `RamsoptError`."""
    old = saved.document
    preferences = saved.preferences_from(decision)
    contest = replace(saved.contest, preferences=preferences)
    choice = choose(contest)
    new: dict[str, Any] = old | {
        "recommended": choice.recommended,
        "shortlist": choice.shortlist,
        "weights": choice.weights,
        "decision": jsonable(preferences.given),
        "decided_again": True,
        "front": [
            _unrated(entry) | rating
            for entry, rating in zip(saved.front, choice.ratings, strict=True)
        ],
    }
    outdated = {*saved.preferences.notes, ALL_ZERO_NOTE, INFINITE_LOSS_NOTE}
    notes = [*preferences.notes, *choice.notes]
    if saved.recommended is not None and choice.recommended is not None:
        outdated.update(notes_on(saved.contest, saved.recommended))
        best = new["front"][choice.recommended]
        if saved.limits:
            limits = judge_limits(saved.limits, best["metrics"], best["stderr"], saved.caveats)
            best["limits"] = jsonable(limits)
            new["fallback"] = _fallback(saved, contest, choice.recommended)
    if _scoring(new) != _scoring(old) or choice.recommended != saved.recommended:
        outdated.update(_notes_of(saved.explanations))
        notes += _explain_again(new, saved, reopen)
        if "robustness" in new.get("first_decision", ()):
            outdated.add(_NO_ROBUSTNESS)
            notes += _assess_again(new, reopen)
    lasting_notes = [note for note in old["notes"] if note not in outdated]
    new["notes"] = list(dict.fromkeys(lasting_notes + notes))
    return Saved(new | advice_on(new))


def _fallback(saved: Saved, contest: Contest, recommended: int) -> Any:
    """Where the recommended candidate's limits are in doubt, the best whose limits are not."""
    in_doubt = [row for row, entry in enumerate(saved.front) if saved.doubts_in_words(entry)]
    if recommended not in in_doubt:
        return None
    if len(in_doubt) == len(saved.front):
        # The run's own may lie behind the front.
        return saved.document.get("fallback")
    safest = saved.front[contest.winner_without(np.array(in_doubt))]
    limits = judge_limits(saved.limits, safest["metrics"], safest["stderr"], saved.caveats)
    return _unrated(safest) | {"limits": jsonable(limits)}


def _unrated(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in _RATINGS}


def _notes_of(explanations: Mapping[str, Any]) -> list[str]:
    return [note for explanation in explanations.values() for note in explanation["notes"]]


def _explain_again(new: dict[str, Any], saved: Saved, reopen: Callable[[Any], Study]) -> list[str]:
    """Put the explanations of its recommendation into `new`, and return their notes."""
    if not saved.best:
        return _notes_of(saved.explanations)
    # What the run itself said is kept, so that going back to its weights loses nothing.
    first = new["first_decision"] = saved.document.get("first_decision") or {
        "scoring": _scoring(saved.document),
        "recommended": saved.recommended,
        "said": saved.explanations,
    }
    if saved.document.get("robustness"):
        first.setdefault("robustness", saved.document["robustness"])
    explanations = first["said"] if _is_as_first(new) else _explain(new, reopen)
    new["explanation"] = explanations["problem"]
    new["findings"] = {kind: part for kind, part in explanations.items() if kind != "problem"}
    return _notes_of(explanations)


def _is_as_first(document: Mapping[str, Any]) -> bool:
    first = document["first_decision"]
    is_same_candidate = document["recommended"] == first["recommended"]
    return bool(is_same_candidate and _scoring(document) == first["scoring"])


def _assess_again(new: dict[str, Any], reopen: Callable[[Any], Study]) -> list[str]:
    """Put into `new` the robustness of its recommendation, as far as the run's draws show it."""
    first = new["first_decision"]
    if _is_as_first(new):
        new["robustness"] = first["robustness"]
        return []
    new["robustness"] = None
    with suppress(RamsoptError):
        study = reopen(new["decision"])
        if study._draws and _task_of(new, study):
            winner = new["front"][new["recommended"]]
            compared = first["robustness"]["compared"]
            rivals = [entry for entry in compared if entry["evaluation"] != winner["evaluation"]]
            rows = rows_of_entries(study.task, [winner, *rivals])
            new["robustness"] = robustness_of(study.task, study._draws, rows)
    if new["robustness"] is None and new["recommended"] == first["recommended"]:
        # Only whether it stays the best depends on the preferences.
        stderr = first["robustness"]["stderr"] | {"stays_best": None}
        unknown = {"stays_best": None, "compared": [], "stderr": stderr}
        new["robustness"] = first["robustness"] | unknown
    return [] if new["robustness"] else [_NO_ROBUSTNESS]


def _scoring(document: Mapping[str, Any]) -> list[Any]:
    """All that a candidate's score depends on."""
    decision = document["decision"]
    weights = [round(document["weights"][name], 12) for name in document["objectives"]]
    tables = [{key: decision[key]} for key in ("scale", "tolerance", "prices") if key in decision]
    return [decision["combine"], *weights, *tables]


def _explain(document: Mapping[str, Any], reopen: Callable[[Any], Study]) -> dict[str, Any]:
    """The explanations by kind: made afresh from the store, or else as many as still hold."""
    first = document["first_decision"]
    best = document["front"][document["recommended"]]
    earlier = {kind: _without_guarantee(part) for kind, part in first["said"].items()}
    of_the_search = {kind: part for kind, part in earlier.items() if kind == "optimizer"}
    with suppress(RamsoptError):
        task = _task_of(document, reopen(document["decision"]))
        if task:
            fresh = explain_candidate(task, task.space.encode(best["candidate"]))
            return {kind: as_data(part) for kind, part in fresh.items()} | of_the_search
    if document["recommended"] == first["recommended"]:
        return earlier
    of_the_problem = first["said"]["problem"]
    notes = []
    if of_the_problem["tables"] or of_the_problem["charts"] or "evaluator" in earlier:
        notes.append(_NO_DETAILS)
    if "evaluation" not in best and document["notes"]:
        notes.append(_OLD_NOTES)
    return {"problem": as_data(Explanation(best["label"], notes=notes))} | of_the_search


def _without_guarantee(explanation: dict[str, Any]) -> dict[str, Any]:
    """A guarantee, and the data with it, may hold only at the weights that it was made for."""
    if not explanation["guarantee"]:
        return explanation
    return explanation | {"guarantee": "", "data": {}}


def _task_of(document: Mapping[str, Any], study: Study) -> Task | None:
    """The study's task with the recommended candidate's saved figures, if it is the same run."""
    task = study.task
    best = document["front"][document["recommended"]]
    names = task.goal.names
    position = int(task.history.find(task.space.encode(best["candidate"])[None])[0])
    stored = jsonable(dict(zip(names, task.history.values[position], strict=True)))
    # The store may be of a later run that never saved its result.
    if study.outdated or len(task.history) != document["evaluations"] or position < 0:
        return None
    if stored == best["metrics"]:
        return task
    if not best["stderr"] and "chosen_on" not in best:
        return None
    # Its figures were sampled after the search, so the store does not have them.
    if document.get("cross_check") == "overruled" and task.evaluator:
        task = replace(task, evaluator=task.evaluator.cross_checker(task.problem))
    values = np.array([[best["metrics"][name] for name in names]], float)
    stderr = np.array([[best["stderr"].get(name, np.nan) for name in names]], float)
    return revised(task, [position], Scores(values, stderr, {}))
