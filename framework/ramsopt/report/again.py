"""Chooses from a saved front again, with other preferences and no evaluation."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

from ramsopt.decision.certainty import certainty
from ramsopt.decision.choice import ALL_ZERO, ENDLESS, choose
from ramsopt.decision.preferences import Preferences
from ramsopt.errors import InputError, RamsoptError, did_you_mean
from ramsopt.interfaces.problem import Explanation
from ramsopt.output import jsonable
from ramsopt.report.explanations import as_data, explain_candidate
from ramsopt.report.saved import Saved
from ramsopt.study import Study
from ramsopt.studyfile import override, split_key

_RATINGS = ("desirability", "weight_share", "focus_share", "efficiency")
_PLAIN = (
    "The details for these weights could not be worked out, as the folder has no usable store "
    "of the run. For them, run the study with the same weights."
)
_UNSORTED = "The other notes come from the run, and may concern its own recommendation."


def decision_with(saved: Saved, overrides: Mapping[str, Any]) -> Any:
    """The saved `[decision]` table with these dotted keys set."""
    study = {"decision": copy.deepcopy(saved.document["decision"])}
    for key, value in overrides.items():
        section, *rest = split_key(key)
        if section != "decision":
            near = did_you_mean(key, [f"decision.{key}"]) if section in study["decision"] else ""
            raise InputError(
                f"--set {key}: only keys under decision (weights, combine, focus) can change "
                f"without a new run. {near or 'For this one, use ramsopt run.'}"
            )
        table = study["decision"]
        if len(rest) > 1 and rest[0] == "weights" and isinstance(table, dict):
            table["weights"] = table.get("weights") or dict.fromkeys(saved.objectives, 1)
        override(study, key, value)
    return study["decision"]


def decide_again(saved: Saved, decision: Any, reopen: Callable[[Any], Study]) -> Saved:
    """`reopen` gives the run's study under a `[decision]` table, or raises a `RamsoptError`."""
    old, before = saved.document, saved.preferences
    known = [*saved.metrics, *before.given["weights"], *before.given["focus"]]
    preferences = Preferences(saved.objectives, known, decision)
    choice = choose(saved.losses, preferences)
    new = old | {
        "recommended": choice.recommended,
        "shortlist": choice.shortlist,
        "weights": preferences.weights,
        "decision": jsonable(preferences.given),
        "decided_again": True,
        "front": [
            {key: value for key, value in entry.items() if key not in _RATINGS} | rating
            for entry, rating in zip(saved.front, choice.ratings, strict=True)
        ],
    }
    outdated = {*before.notes, ALL_ZERO, ENDLESS}
    notes = [*preferences.notes, *choice.notes]
    if saved.best and _scoring(new) != _scoring(old):
        # What the run itself said is kept, so that going back to its weights loses nothing.
        first = new["first_decision"] = old.get("first_decision") or {
            "scoring": _scoring(old),
            "recommended": saved.recommended,
            "said": saved.explanations,
        }
        said = first["said"] if _scoring(new) == first["scoring"] else _explain(new, reopen)
        new["explanation"] = said["problem"]
        new["findings"] = {kind: part for kind, part in said.items() if kind != "problem"}
        outdated |= {note for part in saved.explanations.values() for note in part["notes"]}
        notes += [note for part in said.values() for note in part["notes"]]
    new["notes"] = list(dict.fromkeys([n for n in old["notes"] if n not in outdated] + notes))
    return Saved(new | {"certainty": certainty(new)})


def _scoring(document: Mapping[str, Any]) -> list[Any]:
    weights = [round(document["weights"][name], 12) for name in document["objectives"]]
    return [document["decision"]["combine"], *weights]


def _explain(document: Mapping[str, Any], reopen: Callable[[Any], Study]) -> dict[str, Any]:
    first, best = document["first_decision"], document["front"][document["recommended"]]
    # A guarantee, and whatever stands with it, may hold only at the weights it was made for.
    kept = {
        kind: part | {"guarantee": "", "data": {}} if part["guarantee"] else part
        for kind, part in first["said"].items()
    }
    search = {kind: part for kind, part in kept.items() if kind == "optimizer"}
    try:
        study = reopen(document["decision"])
        task = study.task
        row = task.space.encode(best["candidate"])
        position = task.history.find(row[None])[0]
        values = jsonable(dict(zip(task.goal.names, task.history.values[position], strict=True)))
        # The store may be of a later run that never saved its result.
        if len(task.history) == document["evaluations"] and values == best["metrics"]:
            return {k: as_data(part) for k, part in explain_candidate(task, row).items()} | search
    except RamsoptError:
        pass
    if document["recommended"] == first["recommended"]:
        return kept
    own = first["said"]["problem"]
    notes = [_PLAIN] if own["tables"] or own["charts"] or "evaluator" in kept else []
    if "evaluation" not in best and document["notes"]:
        notes.append(_UNSORTED)
    return {"problem": as_data(Explanation(best["label"], notes=notes))} | search
