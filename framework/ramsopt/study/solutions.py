"""Makes a `Solution` of an evaluated candidate, with a verdict on each limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ramsopt.core.evaluator import Evaluator, Request
from ramsopt.core.history import Scores
from ramsopt.core.task import Task
from ramsopt.decision.limits import Limit
from ramsopt.decision.noise import DOMINANCE, Caveats, judge_limits
from ramsopt.execution.measure import measure_one
from ramsopt.results.noise_assessment import NoiseAssessment
from ramsopt.results.solution import Solution
from ramsopt.spaces import Floats, Row
from ramsopt.study.bases import bases_of
from ramsopt.study.confirmation.fresh import Confirmation
from ramsopt.study.confirmation.standing import Standing

_MOST_MISSES = 5


def evaluate_solution(
    task: Task,
    evaluator: Evaluator,
    candidate: Any,
    metrics: tuple[str, ...],
    add_metrics: Callable[[Row], Scores] | None,
    seeds: Sequence[int],
) -> Solution:
    """Evaluate one candidate, or the baseline for None, and keep it out of the history.

    Its figures are the means over the `seeds`. `add_metrics` gives the scores of the metrics that
    a `confidence` adds.
    """
    if candidate is None:
        row = next(iter(task.problem.baselines().values()), task.space.baseline())
    else:
        row = task.space.encode(candidate)
    evaluator.prepare(task.problem)
    calls = [measure_one(task.problem, evaluator, row, Request(metrics, seed)) for seed in seeds]
    scores = Scores.joined(calls).mean()
    if add_metrics:
        added = add_metrics(row)
        metrics += tuple(one.name for one in task.goal.confidence_limits)
        values = np.hstack([scores.values, added.values])
        scores = Scores(values, np.hstack([scores.stderr, added.stderr]), {})
    solution = Solution.of(
        task.space.decode(row), metrics, scores.values[0], scores.stderr[0], task.goal.probabilities
    )
    limits = [limit for limit in task.goal.limits if limit.metric in metrics]
    return with_verdicts(solution, limits, caveats_of(task, metrics, scores.stderr))


def caveats_of(task: Task, names: Sequence[str], stderr: Floats) -> Caveats:
    """Which of the metrics are only bounds, or are sampled with no standard error at all."""
    bases = bases_of(task, names)
    bound_sides = {name: basis.side for name, basis in bases.items() if basis.side}
    # Those that a `confidence` adds stand last, and always have a standard error.
    added = {one.name for one in task.goal.confidence_limits}
    names = [name for name in names if name not in added]
    has_errors = not np.isnan(stderr[:, : len(names)]).all()
    if task.evaluator is None or task.evaluator.noise_free or has_errors:
        return Caveats([], bound_sides)
    estimated = [name for name in names if name not in bases or bases[name].kind == "estimate"]
    return Caveats(estimated, bound_sides)


def with_verdicts(solution: Solution, limits: Sequence[Limit], caveats: Caveats) -> Solution:
    """The solution with a verdict on each limit, by the figures that it shows."""
    entries = judge_limits(limits, solution.metrics, solution.stderr, caveats)
    undecided = [
        str(limit)
        for limit, entry in zip(limits, entries, strict=True)
        if entry["verdict"] == "undecided"
    ]
    if DOMINANCE in (solution.undecided or ()):
        undecided.append(DOMINANCE)
    return replace(solution, limits=entries or None, undecided=undecided or None)


class Solutions:
    """Makes the solution for any position in a finished search's history."""

    def __init__(
        self, confirmation: Confirmation, noise: NoiseAssessment, caveats: Caveats
    ) -> None:
        self._confirmation = confirmation
        self._task = confirmation.chosen_on
        self._noise = noise
        self._caveats = caveats

    def at(self, position: int) -> Solution:
        """With the fresh figures, where the candidate was sampled again."""
        solution = self._read(self._task, position)
        if position not in self._confirmation.fresh:
            return solution
        chosen_on = {"metrics": solution.metrics, "stderr": solution.stderr}
        fresh = self._read(self._confirmation.reported, position)
        return self.judged(replace(fresh, chosen_on=chosen_on))

    def judged(self, solution: Solution) -> Solution:
        return with_verdicts(solution, self._task.goal.limits, self._caveats)

    def fallback(self, recommended: int) -> Solution | None:
        """The best of the other candidates that meet their limits beyond the noise."""
        is_barred = np.zeros(len(self._task.history), bool)
        is_barred[recommended] = True
        for position, open_questions in self._noise.open.items():
            has_undecided_limit = open_questions != [DOMINANCE]
            is_barred[position] |= has_undecided_limit
        if self._confirmation.calls is not None:
            # A single call has no standard error, and so shows nothing beyond the noise.
            is_barred |= np.isnan(self._task.history.stderr).all(axis=1)
        safest = Standing.of(self._task, is_barred).winner()
        if safest is None:
            return None
        solution = self.judged(self._read(self._task, safest))
        meets_all_limits = all(limit["met"] for limit in solution.limits or ())
        return solution if meets_all_limits else None

    def nearest_misses(self) -> list[Solution]:
        """The candidates with the least violation. Among equals, the objectives decide in turn."""
        evaluated = self._task.feedback()
        # `lexsort` sorts by its last key first.
        order = np.lexsort([*evaluated.losses.T[::-1], evaluated.violation])[:_MOST_MISSES]
        has_succeeded = np.isfinite(evaluated.violation[order])
        return [self.judged(self.at(position)) for position in order[has_succeeded].tolist()]

    def _read(self, task: Task, position: int) -> Solution:
        history = task.history
        solution = Solution.of(
            task.space.decode(history.candidates[position]),
            task.goal.names,
            history.values[position],
            history.stderr[position],
            task.goal.probabilities,
        )
        undecided = self._noise.open.get(position)
        return replace(solution, undecided=undecided) if undecided else solution
