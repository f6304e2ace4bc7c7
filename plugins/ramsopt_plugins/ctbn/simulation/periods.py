"""Each run's share of each period in which a condition holds, from the logged stays."""

from collections.abc import Mapping

import numpy as np

from ramsopt import Floats
from ramsopt_plugins.ctbn.model.measures import PerStay
from ramsopt_plugins.ctbn.model.nodes import Condition
from ramsopt_plugins.ctbn.model.plan import Plan
from ramsopt_plugins.ctbn.model.structure import Structure
from ramsopt_plugins.ctbn.simulation import kernel
from ramsopt_plugins.ctbn.simulation.sampler import Sampler


def sample_shares(
    structure: Structure,
    controls: Mapping[str, int],
    condition: Condition,
    edges: Floats,
    *,
    runs: int,
    seed: int,
    most_events: int,
) -> Floats:
    """Return the fleet's mean share in the shape (runs, periods), for periods between `edges`."""
    widths = np.diff(edges)
    times = np.zeros((runs, len(widths)))

    def add_stays(stays: Floats) -> None:
        run_of_stay = stays[:, kernel.LOG_BATCH].astype(np.intp)
        starts = np.clip(stays[:, kernel.LOG_START], edges[0], edges[-1])
        ends = np.clip(stays[:, kernel.LOG_END], edges[0], edges[-1])
        # Each round takes the part of each stay that lies in the period of its start.
        while (is_left := starts < ends).any():
            run_of_stay = run_of_stay[is_left]
            starts = starts[is_left]
            ends = ends[is_left]
            periods = np.searchsorted(edges, starts, side="right") - 1
            part_ends = np.minimum(ends, edges[periods + 1])
            np.add.at(times, (run_of_stay, periods), part_ends - starts)
            starts = part_ends

    # A reward that is a formula makes the kernel log the stays.
    plan = Plan(structure, {"Query": PerStay(condition, "duration")})
    Sampler(
        structure,
        controls,
        plan,
        horizon=float(edges[-1]),
        runs=runs,
        seed=seed,
        most_events=most_events,
        on_stays=add_stays,
    ).sample()
    return np.asarray(times / widths / structure.support.fleet)
