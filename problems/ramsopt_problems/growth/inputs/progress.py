"""Applies the keys `done` and `found`, which leaves a smaller problem of the same kind.

A concern that was found is gone. Any other is a fault with the probability

    λ m / (1 - λ + λ m),

by Bayes' rule, where λ is its prior and m the chance that all the tasks done would have missed it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ramsopt import InputError, same_name, suggest
from ramsopt_problems.growth.inputs.tables import Inputs


def apply_progress(
    inputs: Inputs, done: Sequence[str], found: Sequence[str], elapsed: float | None
) -> Inputs:
    if elapsed is not None and not done:
        raise InputError("problem.elapsed is the time that the tasks under done took. List them.")
    if not done and not found:
        return inputs
    is_done = _is_named(done, inputs.tasks, "problem.done", "task")
    is_found = _is_named(found, inputs.concerns, "problem.found", "concern")
    errors = list(_contradictions(inputs, is_done, is_found))
    if errors:
        raise InputError("\n".join(errors))

    prior = inputs.probability
    unfound = prior * (1 - inputs.efficacy[is_done]).prod(axis=0)
    # A certain fault stays certain, even where the chance of missing it is too small for a float.
    posterior = np.divide(unfound, 1 - prior + unfound, out=prior.copy(), where=prior < 1)
    remaining = [inputs.tasks[task] for task in np.flatnonzero(~is_done)]
    return replace(
        inputs,
        tasks=remaining,
        after={
            task: [earlier for earlier in inputs.after[task] if earlier in remaining]
            for task in remaining
        },
        cost=inputs.cost[~is_done],
        duration=inputs.duration[~is_done],
        efficacy=inputs.efficacy[~is_done],
        probability=np.where(is_found, 0.0, posterior),
        spent_cost=float(inputs.cost[is_done].sum()),
        spent_duration=float(inputs.duration[is_done].sum()) if elapsed is None else elapsed,
    )


def _is_named(given: Sequence[str], known: list[str], key: str, noun: str) -> NDArray[np.bool_]:
    is_named = np.zeros(len(known), bool)
    for written in given:
        name = same_name(written, known)
        if name not in known:
            raise InputError(f"{key}: there is no {noun} {name!r}. {suggest(name, known)}")
        if is_named[known.index(name)]:
            raise InputError(f"{key}: {name!r} is listed twice.")
        is_named[known.index(name)] = True
    return is_named


def _contradictions(
    inputs: Inputs, is_done: NDArray[np.bool_], is_found: NDArray[np.bool_]
) -> Iterator[str]:
    if is_done.all():
        yield "problem.done: every task is done, so none is left to order."
    done = [inputs.tasks[task] for task in np.flatnonzero(is_done)]
    for task in done:
        for earlier in inputs.after[task]:
            if earlier not in done:
                yield (
                    f"problem.done: {task!r} is done, but its predecessor {earlier!r} is not. "
                    "Add that to done, or remove the link from the table of tasks."
                )
    best_chances = inputs.efficacy[is_done].max(axis=0, initial=0)
    for concern, name in enumerate(inputs.concerns):
        prior = inputs.probability[concern]
        if is_found[concern] and prior == 0:
            yield f"problem.found: {name!r} cannot have been found, as its probability is 0."
        elif is_found[concern] and best_chances[concern] == 0:
            yield (
                f"problem.found: no task that is done could have found {name!r}. Add the task "
                "that found it to done, or correct that task's chance in the table of concerns."
            )
        elif not is_found[concern] and prior == best_chances[concern] == 1:
            yield (
                f"problem.found: {name!r} is certainly a fault, and a task that is done is certain "
                "to find it. Add it to found, or lower one of those two chances."
            )
