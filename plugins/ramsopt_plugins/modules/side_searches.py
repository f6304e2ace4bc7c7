"""Searches with another objective than the study's: for its nearest misses, and among its ties."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ramsopt import Batch, Limit, Task
from ramsopt_plugins.modules.capability import Decomposition, Form, Sum
from ramsopt_plugins.modules.criteria import Criteria
from ramsopt_plugins.modules.effort import Effort
from ramsopt_plugins.modules.figures import Figures
from ramsopt_plugins.modules.proposal import Proposal, rows_of
from ramsopt_plugins.modules.search import front_of, search

Edges = Mapping[Limit, float]


def with_nearest_misses(
    proposal: Proposal, decomposition: Decomposition, task: Task, edges: Edges, effort: Effort
) -> Proposal:
    """Put forward, for each limit, the design that comes nearest to it within the others."""
    found = []
    for number, limit in enumerate(edges):
        others = {other: edge for other, edge in edges.items() if other != limit}
        objective = (decomposition.metrics[limit.metric], 1 if limit.side == "max" else -1)
        share = effort.share(1 / (len(edges) - number))
        found.append(_best_row(decomposition, task, others, objective, share))
    if not (found and all(map(len, found))):
        # The other limits cannot all be met either, so the best for each limit alone is news.
        found.append(proposal.rows)
    rows = np.concatenate(found)
    _, first = np.unique(rows, axis=0, return_index=True)
    return replace(proposal, rows=rows[np.sort(first)][: task.remaining])


def with_tie_broken(
    proposal: Proposal, decomposition: Decomposition, task: Task, edges: Edges, effort: Effort
) -> Proposal:
    """Of the designs that tie with the one put forward, take the one with the least second sum."""
    gauge, *others = task.goal.objective_gauges
    if others or gauge.name not in decomposition.tie_breaks or not len(proposal.rows):
        return proposal
    values, rounding = Figures(decomposition, proposal.rows).metric(gauge.name)
    loss = float(gauge.sign * values[0])

    # A baseline that ties stays, as no change is then called for.
    known = task.feedback()
    is_tied = (known.violation == 0) & (abs(known.losses[:, 0] - loss) <= rounding[0])
    if is_tied.any():
        return replace(proposal, rows=task.history.candidates[is_tied][:1])

    edge = gauge.sign * float(loss + rounding[0])
    tie = Limit(gauge.name, "max" if gauge.sign > 0 else "min", edge)
    second = Sum(decomposition.tie_breaks[gauge.name])
    rival = _best_row(decomposition, task, {**edges, tie: edge}, (second, 1), effort)
    rows = np.concatenate([proposal.rows, rival])
    sums, _ = Figures(replace(decomposition, metrics={"second": second}), rows).metric("second")
    return replace(proposal, rows=rows[[sums.argmin()]])


def _best_row(
    decomposition: Decomposition,
    task: Task,
    edges: Edges,
    objective: tuple[Form, int],
    effort: Effort,
) -> Batch:
    """One row, or none if no design is found within the edges."""
    criteria = Criteria(decomposition, task.goal, edges, objective)
    front, _ = front_of(criteria, search(criteria, 1, effort, wants_bounds=False).designs)
    return rows_of(task, front, np.arange(min(len(front), 1)))
