"""Cuts a system's gates into a tree of series and parallel blocks that share no cluster.

An `any` gate is a series and an `all` gate a parallel arrangement, of those of its inputs that are
independent. Inputs that depend on one cluster stay together in a block, and so does any other gate.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from ramsopt_plugins.ctbn import Condition, Copies, Gate, Node
from ramsopt_problems.system_design.modules.coupling import Cluster, Coupling, linked_lists
from ramsopt_problems.system_design.network import SystemNetwork

Kind: TypeAlias = Literal["any", "all"]

_DEEPEST = 100
"""Gates below this depth are not split further."""


class Block(NamedTuple):
    """Clusters whose options are listed together. The top does not depend on one with no `down`."""

    down: Condition | None
    cluster: Cluster


class Arrangement(NamedTuple):
    """It is down when any, or all, of its children are."""

    kind: Kind
    children: "list[Block | Arrangement]"


class BlockTree:
    """With `first_outage`, the blocks' times of first being down must decide the top's too.

    Attributes
    ----------
    root : Arrangement
        A series, which also has the blocks that only add to the totals.
    gates : list of Gate
        What the network lacks, for the blocks that have only some of a gate's inputs.
    """

    def __init__(self, network: SystemNetwork, first_outage: bool) -> None:
        self._coupling = Coupling(network)
        self._first_outage = first_outage
        self._returning_copies = {
            component.part
            for component in network.components
            if component.is_repairable or min(component.values("replace_at")) < float("inf")
        }
        self.gates: list[Gate] = []
        top = network.system.top
        under_top = self._coupling.clusters_under(top)
        beside_top = [
            Block(None, cluster)
            for number, cluster in enumerate(self._coupling.clusters)
            if number not in under_top
        ]
        tree = self._split(top, depth=0)
        is_series = isinstance(tree, Arrangement) and tree.kind == "any"
        children = tree.children if isinstance(tree, Arrangement) and is_series else [tree]
        self.root = Arrangement("any", [*children, *beside_top])

    @property
    def blocks(self) -> list[Block]:
        return list(_blocks_of(self.root))

    def _split(self, condition: Condition, depth: int) -> Block | Arrangement:
        whole = self._block(condition, [condition])
        kind = self._kind_of(condition)
        if kind is None or not whole.cluster.keys or depth > _DEEPEST:
            return whole
        # A repaired branch can be up again by the time that another goes down.
        if kind == "all" and self._first_outage and not self._stays_down(condition):
            return whole
        inputs = self._flattened(condition, kind)
        members = [(each, self._coupling.clusters_under(each)) for each in inputs]
        groups = linked_lists(members)
        if len(groups) == 1 and len(inputs) > 1:
            return whole
        children: list[Block | Arrangement] = []
        for group in groups:
            if len(group) == 1:
                children.append(self._split(group[0], depth + 1))
            else:
                gate = Gate(f"\0block {len(self.gates)}", kind, group)
                self.gates.append(gate)
                children.append(self._block(gate.name, group))
        return Arrangement(kind, children)

    def _block(self, down: Condition, inputs: Sequence[Condition]) -> Block:
        numbers = set().union(*map(self._coupling.clusters_under, inputs))
        clusters = [self._coupling.clusters[number] for number in sorted(numbers)]
        components = [each for cluster in clusters for each in cluster.components]
        crews = [each for cluster in clusters for each in cluster.crews]
        return Block(down, Cluster(components, crews))

    def _gate(self, condition: Condition) -> Gate | None:
        part = self._coupling.parts[condition] if isinstance(condition, str) else None
        return part if isinstance(part, Gate) else None

    def _kind_of(self, condition: Condition) -> Kind | None:
        gate = self._gate(condition)
        if gate is None or gate.kind in ("xor", "not"):
            return None
        if gate.kind == "any" or gate.count == 1 or len(gate.inputs) == 1:
            return "any"
        return "all" if gate.count in (None, len(gate.inputs)) else None

    def _flattened(self, condition: Condition, kind: Kind) -> list[Condition]:
        """The inputs of a gate and of the gates of its kind directly under it, each once."""
        inputs = []
        seen = set()
        waiting = [condition]
        while waiting:
            each = waiting.pop()
            if repr(each) in seen:
                continue
            seen.add(repr(each))
            gate = self._gate(each)
            if gate is not None and self._kind_of(each) == kind:
                waiting += reversed(gate.inputs)
            else:
                inputs.append(each)
        return inputs

    def _stays_down(self, condition: Condition) -> bool:
        """Whether nothing under a condition can come up again."""
        seen: set[str] = set()
        waiting = [condition]
        while waiting:
            each = waiting.pop()
            if not isinstance(each, str):
                return False
            part = self._coupling.parts[each]
            if isinstance(part, Gate):
                if part.kind in ("xor", "not"):
                    return False
                waiting += [name for name in part.inputs if repr(name) not in seen]
            elif isinstance(part, Copies):
                if each in self._returning_copies:
                    return False
            elif not (isinstance(part, Node) and _only_fails(part)):
                return False
            seen.add(repr(each))
        return True


def _only_fails(node: Node) -> bool:
    moves = {(move.source, move.target) for move in node.transitions if move.rate}
    return node.down in (None, "down") and all(source != "down" for source, _ in moves)


def _blocks_of(tree: Block | Arrangement) -> Iterator[Block]:
    if isinstance(tree, Block):
        yield tree
    else:
        for child in tree.children:
            yield from _blocks_of(child)
