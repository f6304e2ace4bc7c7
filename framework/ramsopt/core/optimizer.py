"""What is tried next."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ramsopt.core.component import Component
from ramsopt.core.problem import Explanation
from ramsopt.core.surrogate import Surrogate
from ramsopt.spaces import Batch, Floats

if TYPE_CHECKING:
    from ramsopt.core.task import Task


@dataclass(frozen=True)
class Feedback:
    """Evaluated candidates, as an optimizer sees them.

    Attributes
    ----------
    candidates : ndarray of shape (n_candidates, width)
        The encoded candidates.
    losses : ndarray of shape (n_candidates, n_objectives)
        The objectives, with the sign turned where they are maximized, so that smaller is better.
        They are infinite for a candidate that failed.
    violation : ndarray of shape (n_candidates,)
        0 where every constraint is met, larger further from them, and infinite for a failure.
    """

    candidates: Batch
    losses: Floats
    violation: Floats


class Optimizer(Component):
    """Proposes candidates. The study keeps the budget, the cache and the front.

    A study calls the methods in this order:

    1. `mismatch` and `preference`, on the class, to choose an optimizer.
    2. `resolve`, `default_surrogate` and `default_budget`. `ramsopt check` stops here.
    3. `start`, once the problem's baselines are in `task.history`.
    4. `ask` and `tell` in turn, until the budget is spent, `ask` gives nothing, or `proved` is set.
    5. `explain`, for the result.

    A stored run is resumed by repeating these calls, so they must depend on nothing but the task.

    Attributes
    ----------
    task : Task
        The study. It is set before `start`.
    proved : bool
        Set it in `tell` once the evaluated candidates provably hold the whole front.
    uses_surrogate : bool
        Whether the optimizer works with `task.surrogate`.
    is_default : bool
        Whether it was chosen for a study that did not name it. The study sets this.

    Examples
    --------
    >>> from ramsopt import Optimizer, Study
    >>> class Scatter(Optimizer):
    ...     def ask(self):
    ...         return self.task.sample_unseen(5)
    >>> problem = {"name": "pymoo", "problem": "sphere"}
    >>> Study(problem, optimizer=Scatter(), budget={"evaluations": 12}).run().evaluations
    12
    """

    kind = "optimizer"

    task: Task
    proved: bool = False
    is_default: bool = False
    uses_surrogate: ClassVar[bool] = False

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        """Say why this optimizer cannot search a task.

        Parameters
        ----------
        task : Task

        Returns
        -------
        str or None
            A clause such as "it has several objectives", or None if the task fits.
        """
        return None

    @classmethod
    def preference(cls, task: Task) -> float | None:
        """Offer this optimizer for a study that names none.

        Parameters
        ----------
        task : Task
            One that fits.

        Returns
        -------
        float or None
            The highest offer is taken. With None, the optimizer runs only when it is named.
        """
        return None

    def resolve(self, task: Task) -> Optimizer:
        """Hand over to another optimizer, as `auto` does, or check the options against the task.

        Parameters
        ----------
        task : Task

        Returns
        -------
        Optimizer
            The one that does the work. By default it is this one.
        """
        return self

    def former_default(self, task: Task) -> Optimizer:
        """Give the optimizer that replays a store which was begun under the earlier defaults.

        Parameters
        ----------
        task : Task

        Returns
        -------
        Optimizer
            What this study ran with then. By default it is this one.
        """
        return self

    def default_surrogate(self, task: Task) -> Surrogate | None:
        """Choose the surrogate for a study that names none, where `uses_surrogate` is set.

        Parameters
        ----------
        task : Task

        Returns
        -------
        Surrogate or None
        """
        return None

    def default_budget(self, task: Task) -> int:
        """Say how many evaluations to allow when the study sets no budget.

        Parameters
        ----------
        task : Task
            Its `allowance` is the evaluator's default so far.

        Returns
        -------
        int
        """
        return task.allowance

    def start(self) -> None:
        """Reset all state for `self.task`. Draw random numbers only from `self.task.rng`."""

    @abstractmethod
    def ask(self) -> Batch:
        """Propose the next candidates. Those that were evaluated before cost nothing.

        Returns
        -------
        ndarray of shape (n_candidates, width)
            Rows of `self.task.space`. An empty batch ends the search.
        """

    def tell(self, feedback: Feedback) -> None:
        """Learn how the last batch did.

        Parameters
        ----------
        feedback : Feedback
            A row for each that was asked, in order. Only the run's final batch can be cut short.
        """

    def explain(self) -> Explanation | None:
        """Add what the search knows to the result. It may be called at any time after `start`.

        Returns
        -------
        Explanation or None
        """
        return None
