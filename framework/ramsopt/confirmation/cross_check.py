"""Tests by sampling whether bounds rank the candidates as the true values would.

A bound can be tight for one candidate and loose for another, so the best bound need not belong to
the best candidate.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ramsopt.confirmation.samples import Purpose, fresh_requests, sample
from ramsopt.confirmation.standing import Standing, metrics_of_kind, revised
from ramsopt.decision.front import distances_to_front
from ramsopt.decision.noise import STANDARD_ERRORS, Doubts
from ramsopt.errors import EvaluationError
from ramsopt.history import Scores
from ramsopt.task import Task
from ramsopt.wording import counted, joined, shorten

Outcome = Literal["confirmed", "unconfirmed", "overruled"]
_SHARE_OF_A_SEARCH = 0.25
"""Of the evaluations that the sampling evaluator would allow itself for a whole search."""
_CLEARLY = 5
"""Standard errors. Among many candidates, chance alone gives gaps of three."""


@dataclass(frozen=True)
class CrossCheck:
    task: Task
    """As it was; or, if the bounds are overruled, with the sampling evaluator and its figures."""
    outcome: Outcome | None = None
    """None where no bound has a say in the choice."""
    notes: list[str] = field(default_factory=list)


def cross_check(task: Task, can_sample: bool) -> CrossCheck:
    bounded = metrics_of_kind(task, "bound", "confidence bound")
    limited = {limit.metric for limit in task.goal.limits}
    if not bounded or (task.space.size == 1 and limited.isdisjoint(bounded)):
        return CrossCheck(task)
    sampler = task.evaluator.cross_checker(task.problem) if task.evaluator and can_sample else None
    if sampler is None:
        return CrossCheck(task, "unconfirmed")

    by_bounds = Standing.of(task)
    rivals = _rivals(task, by_bounds, bounded)
    checked = rivals[: max(int(_SHARE_OF_A_SEARCH * sampler.default_budget), 2)]
    if not checked:
        return CrossCheck(task)
    sampled = replace(task, evaluator=sampler)
    try:
        estimates = sample(sampled, checked, fresh_requests(task, Purpose.CROSS_CHECK))
    except EvaluationError:
        return CrossCheck(task, "unconfirmed")
    sampled = revised(sampled, checked, estimates)
    by_sample = Standing.of(sampled)

    favourite, challenger = by_bounds.winner(), by_sample.winner()
    is_loose = _is_loose(task, checked, estimates, bounded)
    # Where the bounds err by more than the sample does, the sample is the better judge.
    is_beaten = is_loose and favourite not in by_sample.front.tolist()
    if favourite != challenger and (
        is_beaten or _loses_beyond_noise(sampled, favourite, challenger)
    ):
        note = (
            f"The bound on {joined(bounded)} is too loose to rank these candidates: it favours "
            f"{_name(task, favourite)}, which sampling does not bear out. So the choice and its "
            f"figures come from {sampler.name!r}, for {counted(len(checked), 'candidate')}."
        )
        return CrossCheck(sampled, "overruled", [note])
    doubtful = Doubts(sampled, by_sample.front).open.keys()
    disputed = set(by_bounds.front.tolist()) ^ set(by_sample.front.tolist())
    is_settled = favourite not in doubtful and disputed <= doubtful
    if is_loose:
        is_settled = not (doubtful or disputed)
    if is_settled and len(checked) == len(rivals):
        return CrossCheck(task, "confirmed")
    return CrossCheck(task, "unconfirmed")


def _is_loose(task: Task, checked: list[int], estimates: Scores, bounded: list[str]) -> bool:
    """Whether any bound is clearly farther from the truth than its estimate is."""
    columns = [task.goal.names.index(name) for name in bounded]
    gaps = np.abs(estimates.values - task.history.values[checked])[:, columns]
    return bool((gaps > _CLEARLY * estimates.stderr[:, columns]).any())


def _rivals(task: Task, standing: Standing, bounded: list[str]) -> list[int]:
    """The candidates that other values of the bounded metrics could favour, likeliest first."""
    goal, values, evaluated = task.goal, task.history.values, task.feedback()
    is_rival = np.isfinite(evaluated.violation)
    for limit in goal.limits:
        if limit.metric not in bounded:
            is_rival &= limit.excess(values[:, goal.names.index(limit.metric)]) <= 0
    rivals = np.flatnonzero(is_rival)
    distances = np.zeros(len(rivals))
    if len(standing.front):
        distances = distances_to_front(evaluated.losses[rivals], evaluated.losses[standing.front])
    remoteness = np.where(evaluated.violation[rivals] > 0, evaluated.violation[rivals], distances)
    order = np.lexsort([remoteness, rivals != standing.winner()])
    return list(rivals[order].tolist())


def _loses_beyond_noise(sampled: Task, favourite: int | None, challenger: int | None) -> bool:
    """Whether the favourite loses even with all the luck on its side, and none on the other's."""
    for position, luck in ((favourite, STANDARD_ERRORS), (challenger, -STANDARD_ERRORS)):
        if position is not None:
            sampled = revised(sampled, [position], _shifted(sampled, position, luck))
    return Standing.of(sampled).winner() != favourite


def _shifted(task: Task, position: int, errors: float) -> Scores:
    """A candidate's figures, each better by so many standard errors."""
    goal, scores = task.goal, task.history.scores([position])
    sides = {limit.metric: 1 if limit.side == "max" else -1 for limit in goal.limits}
    sides |= {gauge.name: gauge.sign for gauge in goal.objective_gauges}
    towards_worse = np.array([sides.get(name, 0) for name in goal.names])
    return replace(
        scores, values=scores.values - errors * towards_worse * np.nan_to_num(scores.stderr)
    )


def _name(task: Task, position: int | None) -> str:
    if position is None:
        return "none of them"
    return repr(shorten(task.problem.describe_candidate(task.history.candidates[position]), 80))
