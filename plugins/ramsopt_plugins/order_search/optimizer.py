"""Iterated local search on orders, which learns what to try first.

A descent draws moves from `Moves`, lets an `AdditiveModel` rank them, and evaluates a few. It gives
up after a number of failures that falls as the model earns trust, and the next descent starts a few
random moves from the best order. Orders are compared by their violation first, and then their loss.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import ramsopt
from ramsopt import Batch, Feedback, Optimizer, Permutation, Task
from ramsopt_plugins.order_search.moves import Moves
from ramsopt_plugins.standing import best_position

_OPENING_SAMPLE = 10
_WIDEST_MODELLED = 200
_RANKED_MOVES = 300
_LEAST_TRUST = 0.3
_GREED = 3
_PATIENCE = 2
_STRONGEST_KICK = 4
_REMEMBERED_MOVES = 4000
_FEWEST_NEW_MOVES = 100
_MOST_NEW_MOVES = 1000


class OrderSearch(Optimizer):
    """Local search that learns which moves help, and which items belong side by side.

    Examples
    --------
    >>> from ramsopt import Study
    >>> from ramsopt_plugins.order_search import OrderSearch
    >>> def travel(order):
    ...     return sum(abs(here - there) for here, there in zip(order, order[1:]))
    >>> study = Study(
    ...     {"name": "custom", "permutation": [4, 9, 1, 7, 3, 8, 2, 6, 5], "minimize": ["travel"]},
    ...     evaluator={"name": "function", "function": travel},
    ...     optimizer=OrderSearch(),
    ...     budget={"evaluations": 1000},
    ... )
    >>> study.run().best.metrics
    {'travel': 8.0}
    """

    name = "order-search"
    fits = "orders with one objective"

    class Options(ramsopt.Options):
        batch: int = Field(
            2, ge=1, le=1000, description="The fewest moves to try at once. Raise it for workers."
        )

    options: Options

    if TYPE_CHECKING:

        def __init__(self, *, batch: int = ...) -> None: ...

    @classmethod
    def mismatch(cls, task: Task) -> str | None:
        if not isinstance(task.space, Permutation):
            return "its candidates are not orders"
        return None if len(task.goal.objectives) == 1 else "it needs a single objective"

    def start(self) -> None:
        from ramsopt_plugins.order_search.additive_model import AdditiveModel

        task = self.task
        assert isinstance(task.space, Permutation)
        self._repair = task.space.repair
        self._moves = Moves(max(task.space.width, 2), task.rng)
        self._model = AdditiveModel(min(task.space.width, _WIDEST_MODELLED))
        self._steps: list[tuple[int, int]] = []
        """The positions in the history before and after each move between feasible orders."""
        self._fitted_steps = 0
        self._trust = 0.0
        self._feasible_share = 1.0
        self._current: int | None = None
        self._classes: NDArray[np.intp] | None = None
        """Those of the last batch, or None if it starts a descent."""
        self._failures = 0

    def ask(self) -> Batch:
        task = self.task
        history = task.history
        self._classes = None
        if self._current is None:
            if len(history) < _OPENING_SAMPLE:
                return task.sample_unseen(_OPENING_SAMPLE - len(history))
            self._current = best_position(task)
        self._fit()
        greed = _GREED * (1 - self._trust)
        moves_worth_trying = (1 - self._trust) * self._moves.odds(greed).sum()
        if self._failures > 2 * task.space.width + _PATIENCE * moves_worth_trying:
            return self._kick()

        # Batches grow while nothing helps, which wastes few evaluations and saves many rounds.
        count = max(self.options.batch, min(self._failures // 4, _RANKED_MOVES))
        drawn_count = 4 * count + (_RANKED_MOVES if self._trust else 0)
        orders, classes = self._moves.draw(history.candidates[self._current], drawn_count, greed)
        orders = self._repair(orders)
        rows = np.flatnonzero(history.find(orders) < 0)
        if not len(rows):
            self._failures += drawn_count
            return history.candidates[[self._current]]
        if self._trust:
            rows = rows[np.argsort(self._model.predict(orders[rows]), kind="stable")]
        self._classes = classes[rows[:count]]
        return orders[rows[:count]]

    def tell(self, feedback: Feedback) -> None:
        task = self.task
        if self._current is None or not task.remaining:
            return
        positions = task.history.find(feedback.candidates)
        if self._classes is None:
            self._current = int(positions[0])
            return
        current = task.feedback(np.array([self._current]))
        current_rank = (current.violation[0], current.losses[0, 0])
        ranks = list(zip(feedback.violation, feedback.losses[:, 0], strict=True))
        has_helped = np.array([rank < current_rank for rank in ranks])
        self._moves.record(self._classes, has_helped)
        is_usable = (feedback.violation == 0) & (current_rank[0] == 0)
        self._feasible_share += (is_usable.mean() - self._feasible_share) / 50
        self._steps += [(self._current, position) for position in positions[is_usable]]
        self._failures = 0 if has_helped.any() else self._failures + len(ranks)
        # An equal order is taken too, to drift across a plateau.
        if min(ranks) <= current_rank:
            self._current = int(positions[ranks.index(min(ranks))])

    def _kick(self) -> Batch:
        task = self.task
        self._failures = 0
        orders = task.history.candidates[[best_position(task)]]
        for _ in range(task.rng.integers(2, _STRONGEST_KICK + 1)):
            orders, _classes = self._moves.draw(orders[0], 1, greed=1)
        orders = task.history.unseen(self._repair(orders))
        return orders if len(orders) else task.sample_unseen(1)

    def _fit(self) -> None:
        task = self.task
        new_count = len(self._steps) - self._fitted_steps
        wanted = min(max(len(self._steps) // 5, _FEWEST_NEW_MOVES), _MOST_NEW_MOVES)
        if new_count >= wanted and task.space.width <= _WIDEST_MODELLED:
            self._fitted_steps = len(self._steps)
            before, after = map(task.feedback, np.transpose(self._steps[-_REMEMBERED_MOVES:]))
            with np.errstate(all="ignore"):
                changes = np.nan_to_num(after.losses - before.losses, posinf=0, neginf=0)[:, 0]
                self._model.fit(before.candidates, after.candidates, changes, new_count)
        # The model knows nothing of the limits.
        trust = self._model.trust * self._feasible_share
        self._trust = trust if trust > _LEAST_TRUST else 0.0
