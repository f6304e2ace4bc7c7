"""When tasks end, and what has been spent by then, on one rig or on several.

Tasks start in the order of the list, each as soon as a rig is free and its predecessors have ended:

    start[k] = max(start[k - 1], the time at which a rig is free, the ends of k's predecessors).

The target is checked whenever tasks end, with all that have ended. Stopping at the time t takes t,
and pays for every task that started before t. A task of no duration is paid for once it has ended.

Every array has the shape (orders, tasks).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Batch, Floats
from ramsopt_problems.growth.programme import RELATIVE_SLACK, Programme


class Timeline(NamedTuple):
    """The tasks as they end. The totals are those of stopping then, without earlier spending."""

    tasks: Batch
    cost: Floats
    duration: Floats
    is_checked: NDArray[np.bool_]
    """Of the tasks that end together, only the last is followed by a check of the target."""


class Bookings(NamedTuple):
    """Where and when each task runs, in the order of the list."""

    rigs: NDArray[np.intp]
    starts: Floats
    ends: Floats


def timeline_of(programme: Programme, orders: Batch) -> Timeline:
    costs = programme.cost[orders]
    if programme.rigs == 1:
        ends = programme.duration[orders].cumsum(axis=1)
        return Timeline(orders, costs.cumsum(axis=1), ends, np.ones(orders.shape, bool))

    _, starts, ends = book_rigs(programme, orders)
    earliest_first = np.argsort(ends, axis=1, kind="stable")
    times = np.take_along_axis(ends, earliest_first, axis=1)
    slack = _slack(programme)
    # These have the shape (orders, times, tasks).
    has_started = starts[:, None] < times[:, :, None] - slack
    has_ended = ends[:, None] <= times[:, :, None] + slack
    paid = np.einsum("otk,ok->ot", has_started | has_ended, costs)
    is_checked = np.diff(times, append=np.inf) > slack
    return Timeline(np.take_along_axis(orders, earliest_first, axis=1), paid, times, is_checked)


def book_rigs(programme: Programme, orders: Batch) -> Bookings:
    rows = np.arange(len(orders))
    rigs = np.empty(orders.shape, np.intp)
    starts = np.empty(orders.shape)
    end_by_task = np.zeros(orders.shape)
    free_from = np.zeros((len(orders), programme.rigs))
    start = np.zeros(len(orders))
    follows = programme.space.precedes.T
    has_precedence = follows.any()
    for place, tasks in enumerate(orders.T):
        start = np.maximum(start, free_from.min(axis=1))
        if has_precedence:
            start = np.maximum(start, (end_by_task * follows[tasks]).max(axis=1))
        # The first rig that is free, so that a plan uses no more rigs than it needs.
        rig = (free_from <= start[:, None]).argmax(axis=1)
        end = start + programme.duration[tasks]
        rigs[:, place] = rig
        starts[:, place] = start
        free_from[rows, rig] = end
        end_by_task[rows, tasks] = end
    return Bookings(rigs, starts, np.take_along_axis(end_by_task, orders, axis=1))


def count_ended(programme: Programme, timeline: Timeline, times: Floats) -> NDArray[np.intp]:
    """For a timeline of one order, how many tasks have ended by each of the `times`."""
    return np.searchsorted(timeline.duration[0], times + _slack(programme), "right")


def _slack(programme: Programme) -> float:
    """Times that differ by no more are the same, as 0.1 + 0.2 and 0.3 are."""
    return RELATIVE_SLACK * float(programme.duration.sum())
