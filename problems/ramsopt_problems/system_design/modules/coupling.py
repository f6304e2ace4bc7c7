"""Sorts a network's parts into clusters, so that no part or decision influences another cluster."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple, TypeVar

from ramsopt_plugins.ctbn import Condition, Crew, Gate
from ramsopt_problems.system_design.network import NetworkComponent, SystemNetwork
from ramsopt_problems.system_design.network.build import parents_of
from ramsopt_problems.system_design.system import RepairCrew, control_name, names_in

Item = TypeVar("Item")


class Cluster(NamedTuple):
    """Components that are solved together, with the crews that they may wait for."""

    components: list[NetworkComponent]
    crews: list[RepairCrew]

    @property
    def keys(self) -> list[str]:
        """The keys of a design that decide it."""
        owners: list[NetworkComponent | RepairCrew] = [*self.components, *self.crews]
        return [key for owner in owners for key in owner.keys]


class Coupling:
    """The clusters of a system.

    Attributes
    ----------
    clusters : list of Cluster
        Each component and each crew is in one.
    parts : dict
        The network's nodes, copies, gates and controls, by name.
    """

    def __init__(self, network: SystemNetwork) -> None:
        self.parts = {part.name: part for part in network.ctbn.parts if not isinstance(part, Crew)}
        self._sources = self._find_sources()
        # Each member is listed with the names that tie it to others.
        members: list[tuple[object, set[Hashable]]] = []
        for name, part in self.parts.items():
            if not isinstance(part, Gate):
                members.append((name, {name, *self._sources_of(parents_of(part))}))
        busy_crews = _crews_that_can_be_busy(network)
        for component in network.components:
            ties: set[Hashable] = {control_name(component.name)}
            ties.update(self._sources_of([component.part] if component.part else []))
            ties.update(("crew", crew) for crew in component.crews if crew in busy_crews)
            members.append((component, ties))
        members += [(crew, {("crew", crew.name)}) for crew in network.system.crews]

        self.clusters: list[Cluster] = []
        self._cluster_of: dict[str, int] = {}
        for number, linked in enumerate(linked_lists(members)):
            components = [each for each in linked if isinstance(each, NetworkComponent)]
            crews = [each for each in linked if isinstance(each, RepairCrew)]
            self.clusters.append(Cluster(components, crews))
            self._cluster_of.update((name, number) for name in linked if isinstance(name, str))

    def clusters_under(self, condition: Condition) -> set[int]:
        """The numbers of the clusters that a condition depends on."""
        return {self._cluster_of[name] for name in self._sources_of(names_in(condition))}

    def _find_sources(self) -> Mapping[str, frozenset[str]]:
        """For each gate, the nodes and controls under it. Any other part is its own source."""
        inputs = {
            name: parents_of(part) if isinstance(part, Gate) else set()
            for name, part in self.parts.items()
        }
        sources: dict[str, frozenset[str]] = {}
        for name in TopologicalSorter(inputs).static_order():
            if isinstance(self.parts[name], Gate):
                sources[name] = frozenset[str]().union(*(sources[each] for each in inputs[name]))
            else:
                sources[name] = frozenset([name])
        return sources

    def _sources_of(self, names: Iterable[str]) -> set[str]:
        return set().union(*(self._sources[name] for name in names))


def linked_lists(members: Sequence[tuple[Item, Iterable[Hashable]]]) -> list[list[Item]]:
    """Split the members, in order, into lists that share no tie, even through other members."""
    leaders = list(range(len(members)))

    def leader_of(member: int) -> int:
        while leaders[member] != member:
            leaders[member] = leaders[leaders[member]]
            member = leaders[member]
        return member

    first_with: dict[Hashable, int] = {}
    for member, (_, ties) in enumerate(members):
        for tie in ties:
            leaders[leader_of(member)] = leader_of(first_with.setdefault(tie, member))
    lists: dict[int, list[Item]] = {}
    for member, (item, _) in enumerate(members):
        lists.setdefault(leader_of(member), []).append(item)
    return list(lists.values())


def _crews_that_can_be_busy(network: SystemNetwork) -> set[str]:
    """The crews that have fewer members than copies to serve, in some design."""
    busy = set()
    for crew in network.system.crews:
        sizes = crew.choice.landmarks if crew.choice else [crew.listed_size or 0]
        served = [each for each in network.components if crew.name in each.crews]
        copies = sum(max(component.values("quantity")) for component in served)
        if min(int(size) for size in sizes) < network.system.options.fleet * copies:
            busy.add(crew.name)
    return busy
