"""Calls an evaluator with given seeds, in a form that every backend and the store can handle."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ramsopt.core.evaluator import Evaluator, FileRole, Measurements, Request
from ramsopt.core.problem import Problem
from ramsopt.spaces import Batch


class SeededEvaluator(Evaluator):
    """Takes rows that hold a seed, and then a candidate."""

    batch_size = 1

    def __init__(self, evaluator: Evaluator) -> None:
        vars(self)["name"] = evaluator.name
        self._evaluator = evaluator

    def prepare(self, problem: Problem) -> None:
        self._evaluator.prepare(problem)

    def watched_files(self) -> Mapping[Path, FileRole]:
        return self._evaluator.watched_files()

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        candidate = batch[:, 1:].astype(problem.space.dtype)
        return self._evaluator.evaluate(problem, candidate, replace(request, seed=int(batch[0, 0])))
