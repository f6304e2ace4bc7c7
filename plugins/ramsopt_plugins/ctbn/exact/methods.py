"""Which exact method fits a group of nodes, and why none does.

| The group                                                      | Method               |
|----------------------------------------------------------------|----------------------|
| One `Copies` with any laws, no waiting and no interaction      | "independent copies" |
| Exponential nodes and `Copies`, within one system              | "chain"              |
| One exponential `Copies` whose shelf or crew a fleet shares    | "pooled copies"      |
| One `Prescribed`                                               | "prescribed"         |

Nothing here solves anything, or imports SciPy for a network without `Copies`.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

from ramsopt import InputError
from ramsopt_plugins.ctbn.exact.count_chain import count_limits
from ramsopt_plugins.ctbn.exact.limits import MOST_SQUARED, MOST_STATES, MOST_TRANSITIONS
from ramsopt_plugins.ctbn.model.laws import Lognormal, Quantiles, Weibull
from ramsopt_plugins.ctbn.model.signals import Signal
from ramsopt_plugins.ctbn.model.structure import Group, Structure
from ramsopt_plugins.ctbn.model.support import CopyFigures

Method: TypeAlias = Literal["independent copies", "chain", "pooled copies", "prescribed"]

_MOVES_PER_COUNT_STATE = 4
_SETTLING_TIMES = 40
"""A chain is steady after about this many of its slowest mean times."""
_MOST_STATE_TICKS = 5e9
"""Uniformization of this many states times ticks takes some tens of seconds."""


class NeedsSimulation(InputError):
    """The model has no exact solution. `reason` is a clause that says why."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"Only simulation can give this, because {self.reason}."


class NoHistory(NeedsSimulation):
    """A `Prescribed` part cannot give what is asked. Simulation would not help."""

    def __str__(self) -> str:
        return f"No evaluator can give this, because {self.reason}."


def check_histories(structure: Structure, names: Iterable[str]) -> None:
    """Raise `NoHistory` if any of these is `Prescribed`."""
    for name in sorted(structure.prescribed.keys() & names):
        raise NoHistory(f"{name!r} has only a probability at each time, and no history")


def choose_method(structure: Structure, group: Group) -> Method:
    """Return the quickest method, or raise `NeedsSimulation`."""
    if len(group.nodes) == 1 and group.nodes[0] in structure.prescribed:
        return "prescribed"
    name = lone_copies(structure, group)
    if name is None:
        check_chain(structure, group)
        return "chain"
    figures = structure.support.figures(name)
    if not figures.waits and not figures.copies_interact:
        _check_renewal(name, figures)
        return "independent copies"
    _check_counts(name, figures)
    if figures.systems == 1:
        return "chain"
    if figures.copies_interact:
        cause = "a common cause" if figures.common_cause else "dormancy"
        raise NeedsSimulation(f"{name!r} has {cause}, and the fleet shares its {_queue(figures)}")
    _check_pooled_size(structure, name, figures)
    return "pooled copies"


def lone_copies(structure: Structure, group: Group) -> str | None:
    """Return the name of the group's one `Copies`, if no node changes how fast they age."""
    if len(group.nodes) != 1:
        return None
    (name,) = group.nodes
    is_lone = name in structure.support.copies and name not in structure.parents[name]
    return name if is_lone else None


def constant_speed(structure: Structure, name: str, controls: Mapping[str, int]) -> float:
    """Return the product of the factors on `lone_copies`, which the controls decide."""
    factors = structure.ageing_factors(name)
    return math.prod(factor.fixed_value(controls) or 0.0 for factor in factors)


def check_chain(structure: Structure, group: Group) -> None:
    """Raise `NeedsSimulation` unless one system's group is a Markov chain."""
    check_histories(structure, group.nodes)
    is_stressed = lone_copies(structure, group) is None
    for name in group.nodes:
        if name in structure.timed_moves:
            raise NeedsSimulation(f"{name!r} has a time that is not exponential")
        if name not in structure.support.copies:
            continue
        figures = structure.support.figures(name)
        beside = " and is tied to others by a stress or a spare gate" if is_stressed else ""
        if not figures.is_exponential and (is_stressed or not figures.waits):
            raise NeedsSimulation(f"{name!r} {_clock(figures)}{beside}")
        _check_counts(name, figures)
        if figures.systems > 1:
            raise NeedsSimulation(f"{name!r} shares its {_queue(figures)} with the fleet{beside}")


def fails_at_first_outage(structure: Structure, cause: Signal) -> str | None:
    """Return the name of the `Copies` if `cause` first holds when any one copy first goes down.

    Until then nothing waits, so the laws alone decide that time.
    """
    if cause.kind != "state" or cause.variable not in structure.support.copies:
        return None
    name = cause.variable
    figures = structure.support.figures(name)
    is_stressed = not structure.parents[name].isdisjoint(structure.nodes)
    if is_stressed or figures.fewest_down != 1 or figures.common_cause or figures.initially_down:
        return None
    is_instant = figures.is_replaced and not figures.preventive_time
    if is_instant and figures.crew is not None:
        return None  # The replacement takes no time, but may have to wait.
    return name if _has_density(figures) else None


def may_be_too_large(structure: Structure, group: Group) -> bool:
    """Whether the group's chain would exceed a limit if all its joint states could be reached."""
    name = lone_copies(structure, group)
    if name is not None:
        figures = structure.support.figures(name)
        if not figures.waits and not figures.copies_interact:
            return False
    sizes = []
    for name in group.nodes:
        if name in structure.support.copies:
            figures = structure.support.figures(name)
            size = count_limits(figures, structure.ageing_factors(name), until=0).states
            sizes.append((size, size * (_MOVES_PER_COUNT_STATE if figures.lead_time else 2)))
        else:
            sizes.append((len(structure.states[name]), len(structure.nodes[name].transitions)))
    states = math.prod(size for size, _ in sizes)
    transitions = sum(states // size * moves for size, moves in sizes)
    return states > MOST_STATES or transitions > MOST_TRANSITIONS


def _check_renewal(name: str, figures: CopyFigures) -> None:
    if not _has_density(figures) or isinstance(figures.repair, Quantiles):
        raise NeedsSimulation(f"{name!r} has a fixed life, or a law from quantiles")
    if figures.initially_down and not (figures.is_exponential or figures.never_returns):
        raise NeedsSimulation(f"{name!r} {_clock(figures)} and may start down")


def _check_counts(name: str, figures: CopyFigures) -> None:
    """Raise `NeedsSimulation` unless the copies' counts are a Markov chain."""
    if figures.shares_crew:
        raise NeedsSimulation(f"{name!r} shares the crew {figures.crew!r} with other parts")
    if figures.is_exponential:
        return
    if figures.waits:
        awaited = "a spare" if figures.lead_time else "its crew"
        raise NeedsSimulation(f"{name!r} {_clock(figures)} and may wait for {awaited}")
    cause = "a common cause" if figures.common_cause else "copies that stand by"
    raise NeedsSimulation(f"{name!r} {_clock(figures)} and has {cause}")


def _check_pooled_size(structure: Structure, name: str, figures: CopyFigures) -> None:
    limits = count_limits(figures, structure.ageing_factors(name), until=0)
    if limits.states <= MOST_SQUARED:
        return
    fastest_rate = min(limits.with_spare, figures.crew_size) * figures.repair_rate
    if figures.lead_time:
        fastest_rate += limits.on_order / figures.lead_time
    slowest_time = max(figures.lead_time, 1 / figures.repair_rate)
    ticks = _SETTLING_TIMES * slowest_time * fastest_rate
    if limits.states > MOST_STATES or limits.states * ticks > _MOST_STATE_TICKS:
        raise NeedsSimulation(f"the fleet's chain for {name!r} is too large")


def _has_density(figures: CopyFigures) -> bool:
    return figures.life is None or isinstance(figures.life, Weibull | Lognormal)


def _queue(figures: CopyFigures) -> str:
    return "spares" if figures.lead_time else "crew"


def _clock(figures: CopyFigures) -> str:
    """What is not exponential about the copies, as a verb and its object."""
    if figures.life is not None:
        return "has a life that is not exponential"
    if figures.is_replaced:
        return "is replaced at an age"
    return "has a repair time that is not exponential"
