"""Lets a study refer to components, gates and states in any letter case."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ramsopt import Options, same_name
from ramsopt_problems.system_design.options import NodeOptions, Reward, SystemDesignOptions

Section = TypeVar("Section", bound=Options)


def respelled(
    options: SystemDesignOptions, states: Mapping[str, Sequence[str]]
) -> SystemDesignOptions:
    """The options with each name as it is in `states`, which has everything that can be named."""

    def name(given: str) -> str:
        return given if given in states else same_name(given, states)

    def state(owner: str, given: Any) -> Any:
        if isinstance(given, str):
            return same_name(given, states.get(name(owner), ()))
        if isinstance(given, dict):
            return {state(owner, key): value for key, value in given.items()}
        return tuple(state(owner, one) for one in given)

    def condition(given: Any) -> Any:
        if isinstance(given, str):
            return name(given)
        return {name(owner): state(owner, own) for owner, own in given.items()}

    def inputs(given: Any) -> Any:
        return tuple(map(condition, given))

    def node(owner: str, given: NodeOptions) -> NodeOptions:
        def own(one: Any) -> Any:
            return state(owner, one)

        moves = tuple(_with(m, source=own, target=own, when=condition) for m in given.transitions)
        return _with(given, transitions=lambda _: moves, down=own, initial=own)

    def reward(given: Reward) -> Reward:
        def own(one: Any) -> Any:
            return state(given.node or "", one)

        return _with(given, when=condition, node=name, source=own, target=own)

    return _with(
        options,
        top=name,
        gates=lambda gates: {
            key: _with(gate, any=inputs, all=inputs, of=inputs) for key, gate in gates.items()
        },
        stress=lambda stresses: tuple(_with(s, when=condition, affects=inputs) for s in stresses),
        nodes=lambda nodes: {key: node(key, given) for key, given in nodes.items()},
        functions=lambda functions: {
            key: _with(function, rewards=lambda rewards: tuple(map(reward, rewards)))
            for key, function in functions.items()
        },
    )


def _with(section: Section, **changes: Any) -> Section:
    """A copy in which each given function has changed its key's value, where there is one."""
    given = {key: value for key in changes if (value := getattr(section, key)) is not None}
    return section.model_copy(update={key: changes[key](value) for key, value in given.items()})
