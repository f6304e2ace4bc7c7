"""Figures for the recommended candidate that played no part in choosing it.

The best of many estimates is partly the luckiest, so its own figures flatter it: the winner's
curse. A sample that is drawn after the choice has no such bias. For the same reason, a limit that
is too close to call is looked at again with one sample, and the figures come from yet another.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ramsopt._base.formatting import counted
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.noise import Caveats, verdicts_of
from ramsopt.errors import EvaluationError
from ramsopt.study.confirmation.samples import Purpose, Sampler, fresh_requests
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
    barred: NDArray[np.bool_] | None = None
    """The evaluations that cannot be on the front."""
    calls: int | None = None
    """Under replications, how many the whole run took."""


def confirm(
    task: Task, baselines: Sequence[int], sampler: Sampler, barred: NDArray[np.bool_] | None = None
) -> Confirmation:
    """Choose, sample the winner again, and choose again if it then misses a limit."""
    if not sampler.is_worth_sampling(task):
        return Confirmation(task, task)
    rechecked: set[int] = set()
    notes = []
    try:
        for attempt in itertools.count():
            if barred is not None and Standing.of(task, barred).winner() is None:
                barred = None
            standing = Standing.of(task, barred)
            winner = standing.winner()
            if winner is None:
                break
            if not sampler.left:
                raise EvaluationError("The budget was spent on others, which then missed a limit.")
            is_close = "undecided" in _verdicts(task, task.history.scores([winner]))
            may_recheck = len(rechecked) < _MOST_RECHECKED and sampler.left > _REPEATS_NEAR_A_LIMIT
            if is_close and winner not in rechecked and may_recheck:
                figures = sampler.draw(task, [winner], Purpose.RECHECK, _REPEATS_NEAR_A_LIMIT)
                task = revised(task, [winner], figures)
                rechecked.add(winner)
                continue
            repeats = _REPEATS_NEAR_A_LIMIT if is_close or winner in rechecked else 1
            repeats = int(min(repeats, sampler.left))
            figures = sampler.draw(task, [winner], Purpose.REPORT, repeats, attempt)
            if "missed" in _verdicts(task, figures):
                task = revised(task, [winner], figures)
                rechecked.add(winner)
                continue
            reported = revised(task, [winner], figures)
            # With the same random numbers, so that the differences from the winner are precise.
            others = _others(standing, baselines)
            if others and len(others) * repeats <= sampler.left:
                figures = sampler.draw(task, others, Purpose.REPORT, repeats, attempt)
                reported = revised(reported, others, figures)
            else:
                others = []
            (request,) = fresh_requests(task, Purpose.REPORT, 1, attempt)
            reported = replace(reported, request=request)
            return Confirmation(task, reported, [winner, *others], _notes(rechecked), barred)
    except EvaluationError as error:
        notes.append(f"The recommended candidate could not be sampled again. {error}")
    return Confirmation(task, task, [], [*_notes(rechecked), *notes], barred)


def samples_wanted(task: Task, baselines: Sequence[int], barred: NDArray[np.bool_] | None) -> int:
    """About how many samples `confirm` will take."""
    count = 1 + len(_others(Standing.of(task, barred), baselines))
    # A limit may need a second look at two winners, and larger samples for the report.
    return (count + 2) * _REPEATS_NEAR_A_LIMIT if task.goal.limits else count


def _others(standing: Standing, baselines: Sequence[int]) -> list[int]:
    rivals = standing.front.tolist() if len(standing.front) <= _SHORT_FRONT else []
    return sorted({*baselines, *rivals} - {standing.winner()})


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
