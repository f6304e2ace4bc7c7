"""What a run found, and how sure it is."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ramsopt.decision.desirability import TIE, desirabilities, weight_shares
from ramsopt.decision.front import find_front
from ramsopt.errors import describe_exception
from ramsopt.interfaces.optimizer import Feedback, Optimizer
from ramsopt.interfaces.problem import Explanation
from ramsopt.output import FORMAT, jsonable, save
from ramsopt.spaces import Floats
from ramsopt.task import Task

Status = Literal["optimal", "finished", "infeasible", "interrupted"]
_MOST_MISSES = 5
_MOST_FAILURES = 5


@dataclass(frozen=True)
class Solution:
    """A candidate with its metrics, in the user's signs and units."""

    candidate: Any
    metrics: dict[str, float]
    stderr: dict[str, float]
    desirability: float | None = None
    """On the front: from 0 to 1 at the study's weights."""
    weight_share: float | None = None
    """On the front: the share of all weightings under which this one is best."""
    limits: list[dict[str, Any]] | None = None
    """For a nearest miss: each limit, whether it is `met`, and the `distance` to it."""

    @staticmethod
    def of(candidate: Any, names: Sequence[str], values: Floats, stderr: Floats) -> "Solution":
        errors = zip(names, stderr.tolist(), strict=True)
        return Solution(
            candidate,
            dict(zip(names, values.tolist(), strict=True)),
            {name: error for name, error in errors if not math.isnan(error)},
        )

    def to_dict(self) -> dict[str, Any]:
        return {key: jsonable(value) for key, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Result:
    """The feasible, non-dominated `front` of all that was evaluated, and one recommendation."""

    problem: str
    evaluator: str | None
    optimizer: str
    seed: int
    status: Status
    evaluations: int
    failed: int
    complete: bool
    """Whether the search has covered the space, or proved that it need not."""
    recommended: int | None
    front: list[Solution] = field(repr=False)
    explanation: Explanation | None = field(repr=False)
    baselines: dict[str, Solution] = field(repr=False)
    nearest_misses: list[Solution] = field(repr=False)
    failures: list[dict[str, Any]] = field(repr=False)
    """The first few failed candidates, each with its `message`."""
    notes: list[str] = field(repr=False)
    task: Task = field(repr=False, compare=False)
    front_positions: NDArray[np.intp] = field(repr=False, compare=False)
    """Where the front's candidates are in `task.history`."""
    inputs: tuple[Path, ...] = field(default=(), repr=False, compare=False)
    findings: dict[str, Explanation] = field(default_factory=dict, repr=False, compare=False)
    """What the `evaluator` and the `optimizer` had to add, under those keys."""
    source: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """What is needed to repeat the run."""

    @property
    def best(self) -> Solution | None:
        """The recommended solution, or None when nothing is feasible."""
        return None if self.recommended is None else self.front[self.recommended]

    def to_dict(self) -> dict[str, Any]:
        """The content of `result.json`."""
        goal = self.task.goal
        heading = ["problem", "evaluator", "optimizer", "seed", "status", "evaluations", "failed"]
        return {
            "format": FORMAT,
            **{key: getattr(self, key) for key in heading},
            "recommended": self.recommended,
            "objectives": list(goal.objectives),
            "weights": goal.weights,
            "constraints": [asdict(limit) for limit in goal.limits],
            "metrics": {
                name: {"direction": goal.known[name].direction, "unit": goal.known[name].unit}
                for name in goal.names
            },
            "notes": self.notes,
            "source": jsonable(self.source),
            "explanation": self.explanation
            and {"summary": self.explanation.summary, "tables": jsonable(self.explanation.tables)},
            "baselines": {name: found.to_dict() for name, found in self.baselines.items()},
            "nearest_misses": [miss.to_dict() for miss in self.nearest_misses],
            "failures": jsonable(self.failures),
            "front": [solution.to_dict() for solution in self.front],
        }

    def save(self, folder: str | Path) -> list[Path]:
        """Write `result.json`, `front.csv`, `evaluations.csv` and the problem's own tables."""
        return save(self, Path(folder))


def conclude(
    task: Task,
    *,
    optimizer: Optimizer,
    started: bool,
    proved: bool,
    noise_free: bool,
    interrupted: bool,
) -> Result:
    history, evaluated = task.history, task.feedback()
    positions = find_front(evaluated)
    front, recommended = _rate(task, positions, evaluated.losses[positions])
    complete = (proved or len(history) == task.space.size) and not history.errors
    status: Status = "optimal" if complete and noise_free else "finished"
    if interrupted or not front:
        status = "interrupted" if interrupted else "infeasible"
    explanation = None if recommended is None else _explain(task, int(positions[recommended]))
    findings = {"optimizer": optimizer.explain() if started else None}
    if task.evaluator and recommended is not None:
        row = history.candidates[positions[recommended]].copy()
        findings["evaluator"] = task.evaluator.explain(row, task)
    found = {kind: finding for kind, finding in findings.items() if finding}
    return Result(
        problem=task.problem.name,
        evaluator=task.evaluator.name if task.evaluator else None,
        optimizer=optimizer.name,
        seed=task.request.seed,
        status=status,
        evaluations=len(history),
        failed=len(history.errors),
        complete=complete,
        recommended=recommended,
        front=front,
        explanation=explanation,
        baselines={
            name: _solution(task, position)
            for name, row in task.problem.baselines().items()
            if (position := int(history.find(row[None])[0])) >= 0 and position not in history.errors
        },
        nearest_misses=[] if front else _nearest_misses(task, evaluated),
        failures=[
            {"candidate": task.space.decode(history.candidates[i]), "message": history.errors[i]}
            for i in sorted(history.errors)[:_MOST_FAILURES]
        ],
        notes=[note for part in (explanation, *found.values()) if part for note in part.notes],
        findings=found,
        task=task,
        front_positions=positions,
    )


def _solution(task: Task, position: int) -> Solution:
    history = task.history
    candidate = task.space.decode(history.candidates[position])
    return Solution.of(
        candidate, task.goal.names, history.values[position], history.stderr[position]
    )


def _rate(
    task: Task, positions: NDArray[np.intp], losses: Floats
) -> tuple[list[Solution], int | None]:
    if not len(positions):
        return [], None
    scaled = desirabilities(losses)
    scores = (scaled * list(task.goal.weights.values())).sum(axis=1)
    rated = zip(positions.tolist(), scores.tolist(), weight_shares(scaled).tolist(), strict=True)
    front = [
        replace(_solution(task, position), desirability=score, weight_share=share)
        for position, score, share in rated
    ]
    return front, int(np.argmax(scores >= scores.max() - TIE))


def _explain(task: Task, position: int) -> Explanation:
    row = task.history.candidates[position].copy()
    try:
        return task.problem.explain(row, task)
    except Exception as error:
        # A fault in the wording must not cost the user a finished search.
        note = f"The problem could not explain its result: {describe_exception(error)}"
        return Explanation(task.space.describe(row), notes=[note])


def _nearest_misses(task: Task, evaluated: Feedback) -> list[Solution]:
    order = np.lexsort([*evaluated.losses.T[::-1], evaluated.violation])[:_MOST_MISSES]
    misses = []
    for position in order[np.isfinite(evaluated.violation[order])].tolist():
        miss = _solution(task, position)
        excesses = [(limit, limit.excess(miss.metrics[limit.metric])) for limit in task.goal.limits]
        limits = [asdict(limit) | {"met": by <= 0, "distance": abs(by)} for limit, by in excesses]
        misses.append(replace(miss, limits=limits))
    return misses
