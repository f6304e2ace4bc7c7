"""The tree of modules in a normal form, in which series and parallel nodes alternate."""

from __future__ import annotations

from dataclasses import dataclass

from ramsopt_plugins.modules.capability import Module, Node, Parallel, Series


@dataclass(eq=False)
class Branch:
    """A series or a parallel node. Any branch among its children is of the other kind."""

    is_series: bool
    children: list[Branch | Module]
    keys: set[str]
    """Of the products on which some module below it has an effect."""


def as_branch(node: Node) -> Branch:
    node = _unwrapped(node)
    is_series = not isinstance(node, Parallel)
    children: list[Branch | Module] = []
    waiting = [node]
    while waiting:
        child = _unwrapped(waiting.pop())
        if isinstance(child, Module):
            children.append(child)
        elif isinstance(child, Series) == is_series or not child.children:
            waiting.extend(reversed(child.children))
        else:
            children.append(as_branch(child))
    keys = {key for child in children for key in keys_of(child)}
    return Branch(is_series, children, keys)


def _unwrapped(node: Node) -> Node:
    while not isinstance(node, Module) and len(node.children) == 1:
        node = node.children[0]
    return node


def keys_of(node: Branch | Module) -> set[str]:
    return node.keys if isinstance(node, Branch) else set(node.up)


def modules_of(node: Branch | Module) -> list[Module]:
    if isinstance(node, Module):
        return [node]
    return [module for child in node.children for module in modules_of(child)]
