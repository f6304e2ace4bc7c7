"""From the stock on hand to another stock, and the best stock of the same value."""

from typing import Any, NamedTuple

import numpy as np

from ramsopt import Problem, Result, Study, Task
from ramsopt_plugins.direct import Direct
from ramsopt_plugins.modules import Modules
from ramsopt_problems.spares.network import Counts, Network
from ramsopt_problems.spares.splits import Weights, best_splits


class Changes(NamedTuple):
    """Each has the shape (parts, sites). A surplus is a spare that no site needs."""

    buy: Counts
    move_in: Counts
    move_out: Counts
    surplus: Counts


def plan_changes(network: Network, held: Counts, stock: Counts) -> tuple[Changes, list[Any]]:
    """Move spares before buying any. Also gives a table of the moves."""
    needed = np.maximum(stock - held, 0)
    spare = np.maximum(held - stock, 0)
    changes = Changes(needed.copy(), np.zeros_like(needed), np.zeros_like(needed), spare.copy())
    sites = network.sites
    moves = []
    for part in np.flatnonzero(needed.any(axis=1) & spare.any(axis=1)):
        # The depot gives first and receives last, as it is where new spares arrive.
        for target in np.flatnonzero(needed[part])[::-1]:
            for source in np.flatnonzero(changes.surplus[part]):
                count = int(min(changes.buy[part, target], changes.surplus[part, source]))
                if not count:
                    break
                changes.buy[part, target] -= count
                changes.move_in[part, target] += count
                changes.surplus[part, source] -= count
                changes.move_out[part, source] += count
                route = {"from": sites[source], "to": sites[target]}
                moves.append({"part": network.parts[part], **route, "count": count})
    return changes, moves


def backorders_after_moves(network: Network, held: Counts) -> float:
    """The fewest backorders that the spares on hand can give."""
    total = 0.0
    for part, count in enumerate(held.sum(axis=1)):
        _, backorders = best_splits(network, part, Weights(backorders=1))
        total += backorders[count]
    return float(total)


class _Unexplained(Problem):
    """The same model, for a study within an explanation, which must not explain itself in turn."""

    def __init__(self, problem: Problem) -> None:
        for name in ("space", "metrics", "compute", "basis", "why_not_modular", "modules"):
            setattr(self, name, getattr(problem, name))


def best_for_budget(task: Task, budget: float) -> Result:
    return Study(
        _Unexplained(task.problem),
        evaluator=Direct(),
        optimizer=Modules(),
        objectives=["backorders"],
        constraints={"cost": {"max": budget}},
        registry=task.registry.unobserved(),
    ).run()
