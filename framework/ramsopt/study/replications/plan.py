"""Divides a budget of calls among the search, the halving of the leaders, and the confirmation."""

import math
from dataclasses import dataclass

from ramsopt.core.budget import Budget
from ramsopt.core.task import Task
from ramsopt.errors import InputError
from ramsopt.spaces import Space

SHARE_TO_CONFIRM = 0.1
_SHARE_TO_SEARCH = 0.6
"""Under "auto", of what the confirmation leaves."""
_CANDIDATES_PER_PAIR = 4
"""Of columns, and per fourth root of the calls."""
_SAMPLES_TO_CONFIRM = 12
_SAMPLE_SIZE = 10
"""A fixed count confirms with samples of at least this size, where the budget allows it."""


@dataclass(frozen=True)
class Plan:
    """How a study's calls are spent. It follows from the study alone, so a resumed run repeats."""

    total: int
    per_candidate: int
    """In the search."""
    reserve: int
    """For the confirmation."""
    largest_sample: int
    """Of the confirmation."""
    is_adaptive: bool
    search_budget: Budget
    """The study's budget as the optimizer sees it, which counts candidates."""
    halving_seconds: float


def plan_calls(task: Task) -> Plan | None:
    """None unless the evaluator has replications. The task has the user's budget."""
    wanted = task.evaluator and task.evaluator.calls_per_candidate
    if not (task.evaluator and wanted):
        return None
    budget = task.budget
    total = task.allowance
    # Under a `confidence`, the draws decide who leads.
    is_adaptive = wanted == "auto" and not task.goal.confidence_limits
    share = _SHARE_TO_SEARCH if is_adaptive else 1.0
    if wanted == "auto":
        # Time alone says nothing of how many calls there will be.
        expected = budget.evaluations or task.evaluator.default_budget
        per_candidate = _first_calls(expected * (1 - SHARE_TO_CONFIRM) * share, task.space)
        largest_sample = total
    else:
        per_candidate = wanted
        largest_sample = max(wanted, _SAMPLE_SIZE)
    reserve = min(int(SHARE_TO_CONFIRM * total), _SAMPLES_TO_CONFIRM * largest_sample)
    reserve = max(reserve, per_candidate)
    if total < per_candidate + reserve:
        raise InputError(
            f"budget.evaluations: with replications it counts calls, and {total:,} is too few "
            f"to try a candidate {per_candidate:,} times and confirm it. "
            f"Set it to {10 * per_candidate:,} or more."
        )
    candidates = max(int(share * (total - reserve)) // per_candidate, 1)
    seconds = (budget.seconds or math.inf) * (1 - SHARE_TO_CONFIRM)
    is_only_timed = budget.seconds and not budget.evaluations
    search_budget = Budget(
        evaluations=None if is_only_timed else candidates,
        seconds=budget.seconds and share * seconds,
        draws=budget.draws,
    )
    halving_seconds = (1 - share) * seconds if is_adaptive else 0
    return Plan(
        total, per_candidate, reserve, largest_sample, is_adaptive, search_budget, halving_seconds
    )


def _first_calls(calls: float, space: Space) -> int:
    """More calls buy both more candidates and less noise. Two are the fewest that show noise."""
    usual = round(calls ** (1 / 3) / 2)
    size = space.size
    if size > calls / 2:
        # A search closes in on what is best for its few seeds, and halving cannot undo that. So a
        # narrow space, which needs few candidates, gets more seeds.
        enough_candidates = _CANDIDATES_PER_PAIR * space.width**2 * calls ** (1 / 4)
        return max(usual, int(calls / enough_candidates), 2)
    # All candidates can be tried. A few of them get as much as in a round of halving.
    one_round = calls / (size * math.log2(size + 1) * _SHARE_TO_SEARCH)
    return max(int(min(max(usual, one_round), calls / size)), 2)
