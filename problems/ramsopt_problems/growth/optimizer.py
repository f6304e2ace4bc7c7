"""The optimizer `serial-first`, for tasks on several rigs."""

import math
import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import ramsopt
from ramsopt import Batch, Explanation, Feedback, Floats, Optimizer, Problem, Row, Task
from ramsopt_plugins.local_search import LocalSearch
from ramsopt_plugins.subset_dp import Decomposition
from ramsopt_problems.growth.problem import ReliabilityGrowth

_MOST_STARTS = 100


class SerialFirst(Optimizer):
    """Finds the best order for one rig, and improves it for several rigs by local search.

    The metrics of several rigs do not decompose over subsets, so it proves nothing about them.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_problems.growth import ReliabilityGrowth, SerialFirst
    >>> seal = dict(concern="seal", probability=0.5, failure_rate=0.1, heat=0.3, shake=0.8, wet=0.6)
    >>> problem = ReliabilityGrowth(
    ...     tasks={"task": ["heat", "shake", "wet"], "cost": [30, 10, 5], "duration": [4, 2, 3]},
    ...     concerns=[seal],
    ...     mission_time=100,
    ...     target=0.9,
    ...     rigs=2,
    ... )
    >>> Study(problem, optimizer=SerialFirst()).run().best.candidate[-1]
    'heat'
    """

    name = "serial-first"
    fits = "reliability-growth with several rigs"

    if TYPE_CHECKING:

        def __init__(self) -> None: ...

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if isinstance(task.problem, ReliabilityGrowth) and task.problem._programme.rigs > 1:
            return None
        return "it has no tasks on several rigs"

    @classmethod
    def preference(cls, task: Task) -> float | None:
        # An evaluator that takes one candidate at a time is costly, and better served by a model.
        return 50 if task.evaluator and task.evaluator.batch_size != 1 else None

    def start(self) -> None:
        self._search: Optimizer | None = None
        self._origin = ""

    def ask(self) -> Batch:
        if not self._origin:
            return self._serial_orders()
        if self._search is None:
            # The serial orders are in the history by now, where the search finds its start.
            self._search = LocalSearch().resolve(self.task)
            self._search.task = self.task
            self._search.start()
        return self._search.ask()

    def tell(self, feedback: Feedback) -> None:
        if self._search:
            self._search.tell(feedback)

    def _serial_orders(self) -> Batch:
        """The best order on one rig, or a spread of the front. Limits would not carry over."""
        task = self.task
        budget = {}
        if task.deadline < math.inf:
            budget["seconds"] = max((task.deadline - time.monotonic()) / 2, 1e-3)
        serial = _OneRig(task)
        result = ramsopt.Study(
            serial,
            objectives=task.goal.objectives,
            budget=budget,
            seed=int(task.rng.integers(2**31)),
            registry=task.registry.unobserved(),
        ).run()
        if result.status == "interrupted":
            raise KeyboardInterrupt
        is_proved = result.status == "optimal" and serial.is_exact
        self._origin = "proven best" if is_proved else "found best, without a proof,"
        front = np.array([task.space.encode(solution.candidate) for solution in result.front])
        count = min(_MOST_STARTS, math.ceil(task.remaining / 2))
        return front[:: math.ceil(len(front) / count)]

    def explain(self) -> Explanation | None:
        if not self._origin:
            return None
        return Explanation(f"The local search began with what was {self._origin} for one rig.")


class _OneRig(Problem):
    """The task's problem, if its tasks ran one at a time."""

    def __init__(self, task: Task) -> None:
        super().__init__()
        problem = task.problem
        assert isinstance(problem, ReliabilityGrowth)
        self.space = problem.space
        self.metrics = problem.metrics
        self.is_exact = not problem._rounded
        self._baselines = problem.baselines()
        stopping = problem._stopping_under(task.evaluator)
        self._stopping = replace(stopping, programme=stopping.programme.on_rigs(1))

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return self._stopping.metrics(batch)

    def decompose(self) -> Decomposition:
        return self._stopping.decompose()

    def baselines(self) -> dict[str, Row]:
        return self._baselines
