"""The names in a network, and the numbers of their states."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from ramsopt import InputError, suggest
from ramsopt_plugins.ctbn.model.copies import Copies, Crew
from ramsopt_plugins.ctbn.model.nodes import Control, Gate, Node, States, Transition
from ramsopt_plugins.ctbn.model.prescribed import Prescribed

GATE_STATES = ("up", "down")
"""`Copies` have these states too."""

Part: TypeAlias = Node | Gate | Control | Copies | Crew | Prescribed


class Variables:
    """Looks up nodes, gates, controls and their states by name.

    The argument `where` of a method is the start of its error messages.

    Attributes
    ----------
    parts : tuple of Part
        The declarations, in their order.
    states : dict of str to tuple of str
        The states of each part. A state's number is its position here.
    nodes, gates : dict
        The declarations of each kind, by name. `nodes` has a stand-in for each `Copies` too.
    controls : tuple of str
        The names of the controls.
    """

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = tuple(parts)
        self.states: dict[str, tuple[str, ...]] = {}
        for part in self.parts:
            if not isinstance(part, Part):
                raise InputError(
                    f"A network is made of Node, Gate and Control, and of Copies and Crew, "
                    f"not {part!r}."
                )
            if isinstance(part, Crew):
                continue
            if part.name in self.states:
                raise InputError(f"The name {part.name!r} is used twice in the network.")
            if isinstance(part, Gate | Copies | Prescribed):
                self.states[part.name] = GATE_STATES
            else:
                self.states[part.name] = tuple(part.states)
        self._state_numbers = {
            name: {state: number for number, state in enumerate(states)}
            for name, states in self.states.items()
        }
        self.nodes = {
            part.name: part if isinstance(part, Node) else _stand_in(part)
            for part in self.parts
            if isinstance(part, Node | Copies | Prescribed)
        }
        self.prescribed = {part.name: part for part in self.parts if isinstance(part, Prescribed)}
        self.controls = tuple(part.name for part in self.parts if isinstance(part, Control))
        self.gates = {part.name: part for part in self.parts if isinstance(part, Gate)}

    def states_of(self, name: str, where: str) -> tuple[str, ...]:
        if not isinstance(name, str) or name not in self.states:
            raise InputError(f"{where}: unknown name {name!r}. {suggest(name, self.states)}")
        return self.states[name]

    def state_numbers(self, name: str, states: States, where: str) -> list[int]:
        """Return the sorted numbers of one or several states of `name`."""
        declared = self.states_of(name, where)
        listed: list[Any] = list(states) if isinstance(states, list | tuple | set) else [states]
        number_of = self._state_numbers[name]
        for state in listed:
            if not isinstance(state, str) or state not in number_of:
                hint = suggest(state, declared)
                raise InputError(f"{where}: {name!r} has no state {state!r}. {hint}")
        return sorted({number_of[state] for state in listed})


def _stand_in(part: Copies | Prescribed) -> Node:
    """The node that the rest of the network sees. The rates of `Copies` are the speed of ageing."""
    up, down = GATE_STATES
    if isinstance(part, Prescribed):
        moves = [Transition(up, down, 1), Transition(down, up, float(not part.never_returns))]
        return Node(part.name, GATE_STATES, moves)
    moves = [
        Transition(up, down, 1, factors=part.factors),
        Transition(down, up, 1, factors=part.factors),
    ]
    return Node(part.name, GATE_STATES, moves)
