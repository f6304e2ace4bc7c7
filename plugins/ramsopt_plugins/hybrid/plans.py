"""Which methods follow the opening, for each kind of task. No plan looks at the budget."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ramsopt import Optimizer, Permutation, Task
from ramsopt_plugins.cma_es.landscape import free_steps, is_noisy
from ramsopt_plugins.cma_es.optimizer import has_only_numbers, restart
from ramsopt_plugins.hybrid.descents import (
    coordinate_search,
    descent,
    descents_from_neighbours,
    random_descents,
    weighted_descents,
)
from ramsopt_plugins.local_search import LocalSearch
from ramsopt_plugins.nsga2 import NSGA2
from ramsopt_plugins.order_search import OrderSearch
from ramsopt_plugins.scripted import Script
from ramsopt_plugins.standing import best_position

Stage: TypeAlias = tuple[str, Script, float]
"""A method's name, its script, and the evaluations after which it has to hand over."""
Plan: TypeAlias = Callable[[Task], Iterator[Stage]]

_MOST_NUMBERS = 200
_FIRST_SAMPLE = 16
_FEWEST_STARTS = 10
_LOCAL_TURN_PER_NUMBER = 20
_FIRST_TURN = 200
"""Evaluations. Methods that take turns get half as many again in each round."""
_RANDOM_SHARE = 0.2
_MOST_MISSES = 0.5


def choose_plan(task: Task) -> Plan | None:
    """None where plain NSGA-II is the best that is known."""
    steps = free_steps(task.space)
    if len(task.goal.objectives) > 1:
        if follows_a_band(task):
            return _front_on_a_band
        return genetic if _has_many_objectives(task) else None
    if len(steps) > _MOST_NUMBERS:
        return None
    if has_only_numbers(task):
        return reals if is_exact(task) and not steps.any() else _numbers
    # A local search would stay with whichever candidate had the luckiest draw.
    if not is_exact(task):
        return None
    if isinstance(task.space, Permutation):
        return _orders
    return _mixed if len(steps) else _choices


def follows_a_band(task: Task) -> bool:
    """Whether some metric is limited on both sides, and real numbers can steer it."""
    steps = free_steps(task.space)
    has_band = 2 in Counter(limit.metric for limit in task.goal.limits).values()
    return has_band and is_exact(task) and len(steps) <= _MOST_NUMBERS and not steps.all()


def is_exact(task: Task) -> bool:
    return not (is_noisy(task) or task.goal.confidence_limits)


def script_of(optimizer: Optimizer, task: Task) -> Script:
    optimizer.task = task
    optimizer.start()
    while len(batch := optimizer.ask()):
        yield batch
        optimizer.tell(task.feedback(task.history.find(batch)))


def genetic(task: Task) -> Iterator[Stage]:
    yield "nsga2", _nsga2(task), math.inf


def _has_many_objectives(task: Task) -> bool:
    return len(task.goal.objectives) >= (3 if task.space.size == math.inf else 4)


def _nsga2(task: Task) -> Script:
    return script_of(NSGA2(crowding="shifted" if _has_many_objectives(task) else "distance"), task)


def _turns() -> Iterator[float]:
    return (_FIRST_TURN * 1.5**count for count in itertools.count())


def _orders(task: Task) -> Iterator[Stage]:
    yield "order-search", script_of(OrderSearch(), task), math.inf


def _choices(task: Task) -> Iterator[Stage]:
    """The genetic search keeps its own population, so that it stays varied."""
    evolution = _nsga2(task)
    # At a limit, a gain takes several changes at once, which crossover finds sooner.
    genetic_turns = 5 if task.goal.limits else 1
    for turn in _turns():
        yield "nsga2", evolution, genetic_turns * turn
        yield "local-search", script_of(LocalSearch(), task), turn


def _mixed(task: Task) -> Iterator[Stage]:
    """Numbers beside choices or an order."""
    yield "random", _first_sample(task), math.inf
    evolution = _nsga2(task)
    for turn in _turns():
        yield "sqp", descent(task, best_position(task)), turn / 2
        if follows_a_band(task):
            yield "sqp", descents_from_neighbours(task), 3 * turn
        yield "nsga2", evolution, 3 * turn
        yield "local-search", script_of(LocalSearch(), task), turn / 2
        yield "cma-es", restart(task, 0), turn / 2


def _numbers(task: Task) -> Iterator[Stage]:
    """Integers, or numbers under noise."""
    yield "random", _first_sample(task), math.inf
    finished = None
    for count in itertools.count():
        if is_exact(task) and best_position(task) != finished:
            turn = _LOCAL_TURN_PER_NUMBER * task.space.width
            yield "local-search", script_of(LocalSearch(), task), turn
            yield "sqp", descent(task, best_position(task)), math.inf
            finished = best_position(task)
        yield "cma-es", restart(task, count), math.inf


def reals(task: Task) -> Iterator[Stage]:
    """One exact objective of real numbers, whose slopes can be measured."""
    history = task.history
    yield "random", _first_sample(task), math.inf
    yield "sqp", descent(task, best_position(task)), math.inf
    finished = best_position(task)
    if not task.goal.limits:
        yield "coordinate search", coordinate_search(task), math.inf
    for count in itertools.count():
        if best_position(task) != finished:
            yield "sqp", descent(task, best_position(task)), math.inf
            finished = best_position(task)
        evaluated = len(history)
        yield "cma-es", restart(task, count), math.inf
        # Large populations miss a narrow basin, which a descent from a random start can find.
        yield "sqp", random_descents(task), _RANDOM_SHARE * (len(history) - evaluated)


def _front_on_a_band(task: Task) -> Iterator[Stage]:
    """Random children nearly always miss a narrow band, so SQP finds points of the front."""
    for turn in _turns():
        yield "nsga2", _nsga2(task), turn
        if np.mean(task.feedback(slice(-int(turn), None)).violation > 0) > _MOST_MISSES:
            yield "sqp", weighted_descents(task), 2 * turn


def _first_sample(task: Task) -> Script:
    if len(task.history) < _FEWEST_STARTS:
        yield task.sample_unseen(_FIRST_SAMPLE - len(task.history))
