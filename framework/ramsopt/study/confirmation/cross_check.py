"""Tests by sampling whether bounds rank the candidates as the true values would.

A bound can be tight for one candidate and loose for another, so the best bound need not belong to
the best candidate.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ramsopt._base.formatting import counted, join_words, shorten
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.front import distances_to_front
from ramsopt.decision.noise import STANDARD_ERRORS
from ramsopt.errors import EvaluationError
from ramsopt.results.noise_assessment import NoiseAssessment
from ramsopt.study.bases import metrics_of_kind
from ramsopt.study.confirmation.samples import Purpose, fresh_requests, sample
from ramsopt.study.confirmation.standing import Standing, revised

Outcome = Literal["confirmed", "unconfirmed", "overruled"]
_SHARE_OF_A_SEARCH = 0.25
"""Of the evaluations that the sampling evaluator would allow itself for a whole search."""
_MOST_REPEATS = 16
"""So many samples make the standard error a quarter."""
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
    sampler = None
    # The draws behind a `confidence` come from the bounds, and one sample cannot overrule them.
    if task.evaluator and can_sample and not task.goal.confidence_limits:
        sampler = task.evaluator.cross_checker(task.problem)
    if sampler is None:
        return CrossCheck(task, "unconfirmed")

    by_bounds = Standing.of(task)
    rivals = _rivals(task, by_bounds, bounded)
    allowance = max(int(_SHARE_OF_A_SEARCH * sampler.default_budget), 2)
    checked = rivals[:allowance]
    if not checked:
        return CrossCheck(task)
    sampled = replace(task, evaluator=sampler)
    favourite = by_bounds.winner()
    try:
        estimates = sample(sampled, checked, fresh_requests(task, Purpose.CROSS_CHECK))
        sampled = revised(sampled, checked, estimates)
        sampled = _with_closer_look(sampled, favourite, allowance)
    except EvaluationError:
        return CrossCheck(task, "unconfirmed")
    by_sample = Standing.of(sampled)

    challenger = by_sample.winner()
    if favourite != challenger and _loses_beyond_noise(sampled, favourite, challenger):
        finding = "no candidate meets every limit by the bound, but sampling finds otherwise"
        if favourite is not None:
            finding = f"it favours {_name(task, favourite)}, which sampling does not bear out"
        note = (
            f"The bound on {join_words(bounded)} is too loose for this choice: {finding}. "
            f"So the choice and its figures come from {sampler.name!r}, "
            f"for {counted(len(checked), 'candidate')}."
        )
        return CrossCheck(sampled, "overruled", [note])
    hidden = _perhaps_wrongly_barred(task, sampled, checked)
    if hidden is not None:
        note = (
            f"{_name(task, hidden)} is left out because its bound is beyond a limit. Sampling "
            "cannot rule out that its true value is within it. A slightly looser limit lets it in."
        )
        return CrossCheck(task, "unconfirmed", [note])
    doubtful = NoiseAssessment(sampled, by_sample.front).open.keys()
    disputed = set(by_bounds.front.tolist()) ^ set(by_sample.front.tolist())
    is_settled = favourite not in doubtful and disputed <= doubtful
    if _is_loose(task, checked, estimates, bounded):
        is_settled = not (doubtful or disputed)
    if is_settled and len(checked) == len(rivals):
        return CrossCheck(task, "confirmed")
    return CrossCheck(task, "unconfirmed")


def _with_closer_look(sampled: Task, favourite: int | None, allowance: int) -> Task:
    """Where the sample disagrees with the bounds within its noise, sample the leaders further."""
    standing = Standing.of(sampled)
    challenger = standing.winner()
    if favourite == challenger or _loses_beyond_noise(sampled, favourite, challenger):
        return sampled
    leaders = standing.front.tolist()
    if favourite is not None and favourite not in leaders:
        leaders.append(favourite)
    repeats = min(allowance // len(leaders), _MOST_REPEATS)
    if repeats < 2:
        return sampled
    requests = fresh_requests(sampled, Purpose.CROSS_CHECK, repeats, attempt=1)
    return revised(sampled, leaders, sample(sampled, leaders, requests))


def _perhaps_wrongly_barred(task: Task, sampled: Task, checked: list[int]) -> int | None:
    """A candidate whose bound misses a limit, but which with luck would be on the front."""
    violation = task.feedback().violation
    barred = [position for position in checked if violation[position] > 0]
    if not barred:
        return None
    lucky = revised(sampled, barred, _shifted(sampled, barred, STANDARD_ERRORS))
    front = Standing.of(lucky).front.tolist()
    return next((position for position in barred if position in front), None)


def _is_loose(task: Task, checked: list[int], estimates: Scores, bounded: list[str]) -> bool:
    """Whether any bound is clearly farther from the truth than its estimate is."""
    columns = [task.goal.names.index(name) for name in bounded]
    gaps = np.abs(estimates.values - task.history.values[checked])[:, columns]
    return bool((gaps > _CLEARLY * estimates.stderr[:, columns]).any())


def _rivals(task: Task, standing: Standing, bounded: list[str]) -> list[int]:
    """The candidates that other values of the bounded metrics could favour, likeliest first."""
    goal = task.goal
    values = task.history.values
    evaluated = task.feedback()
    is_rival = np.isfinite(evaluated.violation)
    for limit in goal.limits:
        if limit.metric not in bounded:
            is_rival &= limit.excess(values[:, goal.names.index(limit.metric)]) <= 0
    rivals = np.flatnonzero(is_rival)
    distances = np.zeros(len(rivals))
    if len(standing.front):
        distances = distances_to_front(evaluated.losses[rivals], evaluated.losses[standing.front])
    remoteness = np.where(evaluated.violation[rivals] > 0, evaluated.violation[rivals], distances)
    # The favourite comes first, and then the others by their remoteness.
    order = np.lexsort([remoteness, rivals != standing.winner()])
    return list(rivals[order].tolist())


def _loses_beyond_noise(sampled: Task, favourite: int | None, challenger: int | None) -> bool:
    """Whether the favourite loses even with all the luck on its side, and none on the other's."""
    for position, luck in ((favourite, STANDARD_ERRORS), (challenger, -STANDARD_ERRORS)):
        if position is not None:
            sampled = revised(sampled, [position], _shifted(sampled, [position], luck))
    return Standing.of(sampled).winner() != favourite


def _shifted(task: Task, positions: list[int], errors: float) -> Scores:
    """The candidates' figures, each better by so many standard errors."""
    goal = task.goal
    scores = task.history.scores(positions)
    sides = {limit.metric: 1 if limit.side == "max" else -1 for limit in goal.limits}
    sides |= {gauge.name: gauge.sign for gauge in goal.objective_gauges}
    towards_worse = np.array([sides.get(name, 0) for name in goal.names])
    return replace(
        scores, values=scores.values - errors * towards_worse * np.nan_to_num(scores.stderr)
    )


def _name(task: Task, position: int) -> str:
    return repr(shorten(task.problem.describe_candidate(task.history.candidates[position]), 80))
