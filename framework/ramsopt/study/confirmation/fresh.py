"""Figures for the recommended candidate that played no part in choosing it.

The best of many estimates is partly the luckiest, so its own figures flatter it: the winner's
curse. A sample that is drawn after the choice has no such bias. For the same reason, a limit that
is too close to call is looked at again with one sample, and the figures come from yet another.
"""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from ramsopt._base.formatting import counted
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.noise import Caveats, verdicts_of
from ramsopt.errors import EvaluationError
from ramsopt.study.bases import metrics_of_kind
from ramsopt.study.confirmation.samples import Purpose, fresh_requests, sample
from ramsopt.study.confirmation.standing import Standing, revised

_REPEATS_NEAR_A_LIMIT = 4
"""So many samples halve the standard error."""
_MOST_RECHECKED = 8
_SHORT_FRONT = 20
"""A front of up to this size is sampled again as a whole."""


@dataclass(frozen=True)
class Confirmation:
    chosen_on: Task
    """Its history has the figures by which the choice is made."""
    reported: Task
    """The same, with the fresh figures in place and the request that gave them."""
    fresh: list[int] = field(default_factory=list)
    """The positions that have fresh figures: the winner, the baselines, and a short front."""
    notes: list[str] = field(default_factory=list)


def confirm(task: Task, baselines: list[int]) -> Confirmation:
    """Choose, sample the winner again, and choose again if it then misses a limit."""
    if not _is_worth_sampling(task):
        return Confirmation(task, task)
    rechecked: set[int] = set()
    try:
        for attempt in itertools.count():
            standing = Standing.of(task)
            winner = standing.winner()
            if winner is None:
                break
            is_close = "undecided" in _verdicts(task, task.history.scores([winner]))
            if is_close and winner not in rechecked and len(rechecked) < _MOST_RECHECKED:
                requests = fresh_requests(task, Purpose.RECHECK, _REPEATS_NEAR_A_LIMIT)
                task = revised(task, [winner], sample(task, [winner], requests))
                rechecked.add(winner)
                continue
            repeats = _REPEATS_NEAR_A_LIMIT if is_close or winner in rechecked else 1
            requests = fresh_requests(task, Purpose.REPORT, repeats, attempt)
            figures = sample(task, [winner], requests)
            if "missed" in _verdicts(task, figures):
                task = revised(task, [winner], figures)
                rechecked.add(winner)
                continue
            reported = revised(task, [winner], figures)
            # With the same random numbers, so that the differences from the winner are precise.
            rivals = standing.front.tolist() if len(standing.front) <= _SHORT_FRONT else []
            others = sorted({*baselines, *rivals} - {winner})
            if others:
                reported = revised(reported, others, sample(task, others, requests))
            reported = replace(reported, request=requests[0])
            return Confirmation(task, reported, [winner, *others], _notes(rechecked))
    except EvaluationError as error:
        note = f"The recommended candidate could not be sampled again. {error}"
        return Confirmation(task, task, notes=[*_notes(rechecked), note])
    return Confirmation(task, task, notes=_notes(rechecked))


def _is_worth_sampling(task: Task) -> bool:
    """With one candidate there was no choice, and with no standard error no interval to mend."""
    if task.evaluator is None or task.evaluator.noise_free or len(task.history) < 2:
        return False
    has_errors = not np.isnan(task.history.stderr[:, : len(task.request.metrics)]).all()
    return has_errors or bool(metrics_of_kind(task, "confidence bound"))


def _verdicts(task: Task, scores: Scores) -> list[str]:
    names = task.goal.names
    values = dict(zip(names, scores.values[0].tolist(), strict=True))
    errors = dict(zip(names, scores.stderr[0].tolist(), strict=True))
    return list(verdicts_of(task.goal.limits, values, errors, Caveats()))


def _notes(rechecked: set[int]) -> list[str]:
    if not rechecked:
        return []
    return [
        f"Further samples replaced the figures of {counted(len(rechecked), 'candidate')} that "
        "came close to a limit."
    ]
