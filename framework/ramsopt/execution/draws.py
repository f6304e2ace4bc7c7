"""Evaluates candidates at drawn inputs, in a form that every backend and the store can handle.

A *draw row* is the number of a draw, followed by a candidate's row.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ramsopt.core.evaluator import Evaluator, FileRole, Measurements, Request
from ramsopt.core.problem import Problem
from ramsopt.core.seeds import SeedBranch
from ramsopt.core.uncertainty import Uncertainty
from ramsopt.errors import InputError
from ramsopt.execution.measure import EvaluationChunk, assemble, measure
from ramsopt.spaces import Batch, Floats

STATED = -1
"""The number of a draw at the stated inputs, which shows whether a second setup changes them."""


class _Model(NamedTuple):
    draw: int
    problem: Problem
    evaluator: Evaluator


class DrawEvaluator(Evaluator):
    """Takes draw rows. `points` has the shape (draws, dimensions)."""

    def __init__(self, evaluator: Evaluator, uncertainty: Uncertainty, points: Floats) -> None:
        vars(self)["name"] = evaluator.name
        self.batch_size = evaluator.batch_size
        self._evaluator = evaluator
        self._uncertainty = uncertainty
        self._points = points
        self._latest: _Model | None = None

    def prepare(self, problem: Problem) -> None:
        self._evaluator.prepare(problem)

    def watched_files(self) -> Mapping[Path, FileRole]:
        return self._evaluator.watched_files()

    def evaluate(self, problem: Problem, batch: Batch, request: Request) -> Measurements:
        chunks: list[EvaluationChunk] = []
        new_draws = np.flatnonzero(np.diff(batch[:, 0])) + 1
        for rows in np.split(batch, new_draws):
            candidates = rows[:, 1:].astype(problem.space.dtype)
            chunks += self._measure(int(rows[0, 0]), candidates, request)
        scores = assemble(chunks, request.metrics)
        values = dict(zip(request.metrics, scores.values.T, strict=True))
        stderr = dict(zip(request.metrics, scores.stderr.T, strict=True))
        return Measurements(values, stderr, scores.errors)

    def _measure(self, draw: int, candidates: Batch, request: Request) -> list[EvaluationChunk]:
        try:
            model = self._model_at(draw)
        except Exception as error:
            return [EvaluationChunk.failed(error, request.metrics)] * len(candidates)
        if draw != STATED:
            # The candidates of a draw share its random numbers. Over the draws, noise averages out.
            seeds = np.random.SeedSequence(request.seed, spawn_key=(int(SeedBranch.DRAWS), draw))
            request = replace(request, seed=int(seeds.generate_state(1)[0]))
        is_inside = model.problem.space.contains(candidates)
        if is_inside.all():
            return measure(model.problem, model.evaluator, candidates, request)
        outside = InputError("At these inputs, the candidate is outside the problem's ranges.")
        chunks = []
        for row, can_be_measured in zip(candidates, is_inside, strict=True):
            if can_be_measured:
                chunks += measure(model.problem, model.evaluator, row[None], request)
            else:
                chunks.append(EvaluationChunk.failed(outside, request.metrics))
        return chunks

    def _model_at(self, draw: int) -> _Model:
        # One reading of the attribute, as threads may share this object.
        model = self._latest
        if model is None or model.draw != draw:
            problem = self._uncertainty.problem_at(None if draw == STATED else self._points[draw])
            # An evaluator may keep what it has read from its problem.
            evaluator = copy.copy(self._evaluator)
            evaluator.notes = []
            evaluator.adapt(problem)
            evaluator.prepare(problem)
            model = _Model(draw, problem, evaluator)
            self._latest = model
        return model
