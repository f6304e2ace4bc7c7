"""Like copies of a component, as a birth and death chain on the number that are down."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ramsopt import Floats, InputError
from ramsopt_plugins.ctbn import Gate, Node, Transition
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.options import Stress
from ramsopt_problems.system_design.system import Component, Moves, Tally, control_of

MOST_COPIES = 1_000_000
MOST_DOWN_AT_ONCE = 4000
"""The exact solver takes a chain of this size whatever its rates."""
_NEGLIGIBLE = 1e-16
"""Of the chance that any copy is down. Counts that are together rarer than this get no state."""


def with_copies(
    one_copy: Node, component: Component, stresses: Sequence[Stress], horizon: float
) -> tuple[list[Node | Gate], Component]:
    """The parts that replace the node `one_copy`, and the component that counts every copy.

    They are a node whose state is the number of copies down, and a gate under the old name.
    """
    raising = [stress.failure_factor for stress in stresses if component.name in stress.affects]
    worst_stress = math.prod(max(factor, 1) for factor in raising)
    variants = component.variants
    most_down = {
        label: _most_down(figures, worst_stress, horizon) for label, figures in variants.items()
    }
    if max(most_down.values()) > MOST_DOWN_AT_ONCE:
        raise InputError(
            f"More than {MOST_DOWN_AT_ONCE:,} copies of {component.name!r} could be down at once, "
            "which is the limit. Check its quantity, and the units of its rates."
        )
    states = [str(count) for count in range(max(most_down.values()) + 1)]
    control = control_of(component.name)
    moves: list[Transition] = []
    starts = {}
    for label, figures in variants.items():
        own_states = states[: most_down[label] + 1]
        when = None if label is None else {control: label}
        moves += [replace(move, when=when) for move in _moves(one_copy, figures.copies, own_states)]
        starts[label] = _start(figures, own_states)
    name = f"{one_copy.name} (copies down)"
    counter = Node(name, states, moves, initial=starts.get(None))
    if component.alternatives:
        counter = replace(counter, initial=starts, initial_given=[control])
    gate = Gate(one_copy.name, "any", [{name: states[1:]}])
    failures = _steps_up(states)
    repairs = [(target, source) for source, target in failures]
    return [counter, gate], replace(component, tally=Tally(name, repairs, failures))


def _moves(one_copy: Node, copies: int, states: Sequence[str]) -> list[Transition]:
    """Any copy that is up may fail, and any that is down may be repaired."""
    failure, repair = one_copy.transitions
    moves = []
    for down in range(min(copies, len(states) - 1)):
        fewer = states[down]
        more = states[down + 1]
        moves.append(
            replace(failure, source=fewer, target=more, rate=failure.rate * (copies - down))
        )
        moves.append(replace(repair, source=more, target=fewer, rate=repair.rate * (down + 1)))
    return moves


def _start(figures: Figures, states: Sequence[str]) -> dict[str, float]:
    if not figures.copies:
        # With no copies there are no moves either, so it stays down.
        return {states[1]: 1.0}
    chances = _binomial(figures.copies, figures.probability or 0)
    return dict(zip(states, chances.tolist(), strict=False))


def _most_down(figures: Figures, worst_stress: float, horizon: float) -> int:
    """The largest number of copies down that needs a state.

    At any time, the number down is at most that of independent copies which are always under the
    worst stress. That number is binomial.
    """
    failure_rate = figures.ageing * worst_stress
    at_start = figures.probability or 0
    if figures.repair_rate:
        chance = max(at_start, failure_rate / (failure_rate + figures.repair_rate))
    else:
        # Beyond the horizon no failure is counted, and the first one has decided the state.
        chance = at_start - (1 - at_start) * math.expm1(-failure_rate * horizon)
    at_least = _binomial(figures.copies, chance)[::-1].cumsum()[::-1][1:]
    needed = np.count_nonzero(at_least > _NEGLIGIBLE * at_least.max(initial=0))
    return max(int(needed), 1)


def _binomial(trials: int, chance: float) -> Floats:
    """The probability of each count from 0 to `trials`."""
    from scipy.special import gammaln, xlog1py, xlogy

    counts = np.arange(trials + 1)
    others = trials - counts
    log_ways = gammaln(trials + 1) - gammaln(counts + 1) - gammaln(others + 1)
    return np.asarray(np.exp(log_ways + xlogy(counts, chance) + xlog1py(others, -chance)))


def _steps_up(states: Sequence[str]) -> Moves:
    """Every step from one count to the next, as three sets of moves however many states there are.

    A step up is just what takes a count's remainder by 3 to the next remainder.
    """
    by_remainder = [tuple(states[remainder::3]) for remainder in range(3)]
    pairs = [(by_remainder[remainder - 1], by_remainder[remainder]) for remainder in range(3)]
    return [(source, target) for source, target in pairs if source and target]
