"""Which of a search's designs are evaluated, and what their evaluation can show."""

from dataclasses import dataclass

import numpy as np

from ramsopt import Batch, Feedback, Floats, Task
from ramsopt_plugins.modules.capability import Decomposition
from ramsopt_plugins.modules.certificate import spread
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.pareto import Indices
from ramsopt_plugins.modules.search import Outcome, front_of, nearest_misses
from ramsopt_plugins.modules.tables import Table

# How much of a front is evaluated when the study sets no budget. Cells are designs times columns.
_SECONDS_FOR_A_PROOF = 30
_SECONDS_FOR_A_THINNED_FRONT = 15
_MOST_CELLS = 1_000_000
_FEWEST_DESIGNS = 8
_USUAL_DESIGNS = 2000

_MOST_THINNED_DESIGNS = 10_000
_SHARE_OF_TIME = 0.5
_SPREAD_FIRST = 200


@dataclass(frozen=True)
class Proposal:
    """Rows to evaluate. `bounds` are as in `Outcome`."""

    rows: Batch
    bounds: list[Floats]
    are_feasible: bool
    """By the modules' figures. Otherwise they are the nearest misses."""
    is_proof: bool
    summary: str = ""

    def is_proved_by(self, feedback: Feedback) -> bool:
        is_as_expected = (feedback.violation == 0) == self.are_feasible
        return (
            self.is_proof and len(is_as_expected) == len(self.rows) and bool(is_as_expected.all())
        )


def thinned_size(decomposition: Decomposition, task: Task) -> int:
    """How many designs stand for a front that cannot be proved."""
    most = _MOST_THINNED_DESIGNS if task.budget.evaluations else _USUAL_DESIGNS
    return min(_affordable(decomposition, task, _SECONDS_FOR_A_THINNED_FRONT), most)


def proposal_from(
    outcome: Outcome, criteria: Criteria, decomposition: Decomposition, task: Task
) -> Proposal:
    front, losses = front_of(criteria, outcome.designs)
    if not len(front):
        misses = nearest_misses(criteria, outcome.designs)
        rows = rows_of(task, misses, np.arange(min(len(misses), task.remaining)))
        summary = "" if outcome.is_complete else "It is not proved that no design meets the limits."
        return Proposal(rows, outcome.bounds, False, outcome.is_complete, summary)

    most = _affordable(decomposition, task, _SECONDS_FOR_A_PROOF)
    if outcome.is_complete and len(front) <= most + len(task.history):
        # Should the run be cut short, the first designs already span the front.
        first = spread(losses, _SPREAD_FIRST)
        order = np.append(first, np.delete(np.arange(len(front)), first))
        rows = rows_of(task, front, order)
        # A design that has been evaluated as a baseline costs nothing.
        if len(task.history.unseen(rows)) <= most:
            return Proposal(rows, [losses], are_feasible=True, is_proof=True)

    rows = rows_of(task, front, spread(losses, thinned_size(decomposition, task)))
    if outcome.is_complete:
        needed = len(front) + len(task.history)
        summary = (
            f"The whole front has {len(front):,} designs, of which {len(rows):,} were put forward. "
            f"To prove it, set budget.evaluations to {needed:,}."
        )
        return Proposal(rows, [losses], are_feasible=True, is_proof=False, summary=summary)
    setting = "budget.evaluations" if len(rows) < len(front) else "optimizer.effort"
    summary = f"A proof was out of reach. A larger {setting} may narrow the gap."
    return Proposal(rows, outcome.bounds, are_feasible=True, is_proof=False, summary=summary)


def _affordable(decomposition: Decomposition, task: Task, seconds: float) -> int:
    budget = task.budget
    count = task.remaining if budget.evaluations else _MOST_CELLS // task.space.width
    if budget.seconds or not budget.evaluations:
        seconds = _SHARE_OF_TIME * budget.seconds if budget.seconds else seconds
        count = min(count, int(seconds / max(decomposition.seconds, 1e-9)))
    return min(max(count, _FEWEST_DESIGNS), task.remaining)


def rows_of(task: Task, designs: Table, chosen: Indices) -> Batch:
    rows = np.tile(task.space.baseline(), (len(chosen), 1))
    designs.write(rows, chosen)
    return rows
