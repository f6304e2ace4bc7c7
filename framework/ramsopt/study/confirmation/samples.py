"""Samples that share no random numbers with the search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from ramsopt.core.evaluator import Request
from ramsopt.core.history import Scores
from ramsopt.core.seeds import SeedBranch
from ramsopt.core.task import Task
from ramsopt.execution.measure import measure_one
from ramsopt.study.bases import metrics_of_kind


class Purpose(IntEnum):
    """Each purpose has its own random numbers, so that a sample that chose never also reports."""

    CROSS_CHECK = 0
    RECHECK = 1
    REPORT = 2
    SEARCH = 3
    """Of the replications by which the candidates are compared."""


class Sampler:
    """Samples by one call of the evaluator at a time, outside the budget."""

    left: float = math.inf
    """How many more samples it can give."""

    def is_worth_sampling(self, task: Task) -> bool:
        """With one candidate there was no choice, and with no standard error no interval."""
        if task.evaluator is None or task.evaluator.noise_free or len(task.history) < 2:
            return False
        has_errors = not np.isnan(task.history.stderr[:, : len(task.request.metrics)]).all()
        return has_errors or bool(metrics_of_kind(task, "confidence bound"))

    def draw(
        self, task: Task, positions: Sequence[int], purpose: Purpose, repeats: int, attempt: int = 0
    ) -> Scores:
        """Each candidate's mean over so many samples. A failure raises an `EvaluationError`."""
        return sample(task, positions, fresh_requests(task, purpose, repeats, attempt))


def call_seeds(task: Task, purpose: Purpose, count: int, attempt: int = 0) -> list[int]:
    """Distinct seeds below 2**31. A larger count only adds to them."""
    branch = (int(SeedBranch.REPLICATIONS), int(purpose), attempt)
    words = np.random.SeedSequence(task.request.seed, spawn_key=branch).generate_state(2 * count)
    # The last two bits keep the purposes apart, so a fresh seed is never one of the search's.
    seeds = (words >> 3 << 2) + int(purpose)
    return list(dict.fromkeys(seeds.tolist()))[:count]


def fresh_requests(task: Task, purpose: Purpose, count: int = 1, attempt: int = 0) -> list[Request]:
    branch = (int(SeedBranch.AFTER_THE_SEARCH), int(purpose), attempt)
    seeds = np.random.SeedSequence(task.request.seed, spawn_key=branch).generate_state(count)
    return [replace(task.request, seed=seed) for seed in seeds.tolist()]


def sample(task: Task, positions: Sequence[int], requests: Sequence[Request]) -> Scores:
    """Each candidate's mean over the requests, with that mean's standard error.

    Raises an `EvaluationError` if any evaluation fails.
    """
    evaluator = task.evaluator
    assert evaluator, "only a study with an evaluator can be sampled again"
    evaluator.prepare(task.problem)
    means = []
    errors = []
    for row in task.history.candidates[list(positions)]:
        repeats = [measure_one(task.problem, evaluator, row, request) for request in requests]
        values = np.concatenate([repeat.values for repeat in repeats])
        stderr = np.concatenate([repeat.stderr for repeat in repeats])
        # The mean of equal values could differ from them in the last digit.
        is_constant = (values == values[0]).all(axis=0)
        means.append(np.where(is_constant, values[0], values.mean(axis=0)))
        errors.append(np.hypot.reduce(stderr, axis=0) / len(requests))
    return with_own_metrics(task, positions, Scores(np.array(means), np.array(errors), {}))


def with_own_metrics(task: Task, positions: Sequence[int], own: Scores) -> Scores:
    """The metrics that a `confidence` adds come from the draws, and stay as they are."""
    scores = task.history.scores(positions)
    scores.values[:, : len(task.request.metrics)] = own.values
    scores.stderr[:, : len(task.request.metrics)] = own.stderr
    return scores
