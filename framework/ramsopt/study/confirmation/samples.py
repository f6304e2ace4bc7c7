"""Samples that share no random numbers with the search."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from ramsopt.core.evaluator import Request
from ramsopt.core.history import Scores
from ramsopt.core.seeds import SeedBranch
from ramsopt.core.task import Task
from ramsopt.execution.measure import measure_one


class Purpose(IntEnum):
    """Each purpose has its own random numbers, so that a sample that chose never also reports."""

    CROSS_CHECK = 0
    RECHECK = 1
    REPORT = 2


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
    # The metrics that a `confidence` adds come from the draws, and stay as they are.
    scores = task.history.scores(positions)
    scores.values[:, : len(task.request.metrics)] = means
    scores.stderr[:, : len(task.request.metrics)] = errors
    return scores
