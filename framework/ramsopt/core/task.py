"""A study as its optimizer sees it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ramsopt.core.budget import Budget
from ramsopt.core.evaluator import Evaluator, Request
from ramsopt.core.goal import Goal
from ramsopt.core.history import History
from ramsopt.core.optimizer import Feedback
from ramsopt.core.problem import Problem
from ramsopt.core.surrogate import Surrogate
from ramsopt.registry import Registry
from ramsopt.spaces import Batch, Space

_CELLS_PER_DRAW = 2**22
_MOST_DRAWS = 1000


@dataclass
class Task:
    """The parts of a study, and what has been evaluated so far. Plugins only read it.

    Attributes
    ----------
    problem : Problem
    space : Space
        The problem's.
    evaluator : Evaluator or None
        None when the user evaluates candidates through `Study.ask` and `Study.tell`.
    surrogate : Surrogate or None
    goal : Goal
        The objectives, limits and weights.
    request : Request
        What the evaluator is asked for.
    budget : Budget
        As the user gave it. Under replications, the search's part of it, in candidates.
    allowance : int
        The most candidates that the run may evaluate: the budget's, or else a default.
        It grows by `known` before the optimizer starts.
    history : History
        Every evaluation so far.
    rng : numpy.random.Generator
        The optimizer's only source of random numbers.
    registry : Registry
        The installed components.
    deadline : float
        When `budget.seconds` runs out, by `time.monotonic`. A long `ask` should watch it.
    known : int
        How many of the history's first evaluations are from elsewhere, and free of the budget.

    Examples
    --------
    >>> from ramsopt import Study
    >>> task = Study({"name": "custom", "permutation": ["a", "b", "c"], "minimize": ["wait"]}).task
    >>> task.remaining
    6
    >>> task.sample_unseen(4).shape
    (4, 3)
    """

    problem: Problem
    space: Space
    evaluator: Evaluator | None
    surrogate: Surrogate | None
    goal: Goal
    request: Request
    budget: Budget
    allowance: int
    history: History
    rng: np.random.Generator
    registry: Registry
    deadline: float = math.inf
    known: int = 0

    @property
    def remaining(self) -> int:
        """How many more candidates the budget and the space allow."""
        return int(min(self.allowance, self.space.size)) - len(self.history)

    def feedback(self, positions: NDArray[np.intp] | slice = slice(None)) -> Feedback:
        """Turn evaluations into losses and violations.

        Parameters
        ----------
        positions : ndarray of int, or slice, optional
            Which evaluations of the history. By default, all.

        Returns
        -------
        Feedback
        """
        values = self.history.values[positions]
        return Feedback(
            self.history.candidates[positions].copy(),
            self.goal.losses(values),
            self.goal.violation(values),
        )

    def at_stated_inputs(self) -> "Task":
        """Give the task as it would be if no constraint had a `confidence`.

        Returns
        -------
        Task
            This one, or a copy whose goal and history have only the problem's own metrics.
        """
        if not self.goal.confidence_limits:
            return self
        goal = self.goal.at_stated_inputs()
        history = History(self.space, len(goal.names))
        scores = self.history.scores(range(len(self.history)))
        history.add(self.history.candidates, scores.first_columns(len(goal.names)))
        return replace(self, goal=goal, history=history)

    def sample_unseen(self, count: int) -> Batch:
        """Draw distinct random candidates that have not been evaluated.

        Parameters
        ----------
        count : int

        Returns
        -------
        ndarray of shape (count, width)
            It has fewer rows if fewer candidates are left.
        """
        size = self.space.size
        unevaluated = size - len(self.history)
        count = int(min(count, unevaluated))
        most_rows = _CELLS_PER_DRAW / self.space.width
        unseen = self.space.sample(0, self.rng)
        for _ in range(_MOST_DRAWS):
            missing = count - len(unseen)
            if missing <= 0:
                break
            # The fuller a finite space is, the more draws it takes to hit a new candidate.
            draws_per_hit = 1 if size == math.inf else size / (unevaluated - len(unseen))
            rows = math.ceil(min(missing * draws_per_hit, most_rows))
            drawn = self.space.sample(rows, self.rng)
            unseen = self.history.unseen(np.concatenate([unseen, drawn]))
        return unseen[:count]
