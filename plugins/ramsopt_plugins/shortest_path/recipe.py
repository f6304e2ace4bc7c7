"""Turns an acyclic graph into steps that combine the distributions of its transitions."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from typing import Literal, TypeAlias

import numpy as np

from ramsopt_plugins.shortest_path.graph import DegradationGraph

Operation: TypeAlias = Literal["sum", "first", "tighter"]
Link: TypeAlias = tuple[int, int, int]
"""A tail, a head, and the slot of the time between them."""
_PATHS_TRIED = 60


@dataclass
class Recipe:
    """The first `edges` slots hold the transitions' times, and each step fills the next slot.

    `sum` adds two independent times, `first` takes the smaller of two times as if they were
    independent, and `tighter` takes the better of two bounds on one time.
    """

    edges: int
    depth: int
    """The most transitions on one path."""
    steps: list[tuple[Operation, int, int]] = field(default_factory=list)
    result: int = 0
    exact: bool = True
    """Whether every two times that `first` takes are in fact independent."""

    def join(self, operation: Operation, slots: list[int]) -> int:
        def step(one: int, other: int) -> int:
            self.steps.append((operation, one, other))
            return self.edges + len(self.steps) - 1

        return reduce(step, slots)


def earlier_recipe(graph: DegradationGraph) -> Recipe:
    """Steps for a time that is stochastically no later than failure."""
    return _earlier_recipe(graph.tails.tobytes(), graph.heads.tobytes())


def later_recipe(graph: DegradationGraph) -> Recipe:
    """Steps for a time that is no earlier: that of a part of the graph which contracts wholly."""
    if not graph.cycle and (whole := earlier_recipe(graph)).exact:
        return whole
    links = list(zip(graph.tails.tolist(), graph.heads.tolist(), itertools.count()))
    part: set[int] = set()
    best = Recipe(len(links), 0)
    # Inspections guard against early failure, so the ways that can be quick are kept first.
    early = graph.scale * 0.1 ** (1 / graph.shape)
    for path in itertools.islice(_short_paths(links, early.tolist()), _PATHS_TRIED):
        trial = Recipe(len(links), max(best.depth, len(path)))
        left = _contract(trial, [links[edge] for edge in sorted(part | path)])
        if len(left) == 1:
            best, trial.result = trial, left[0][2]
            part |= path
    return best


def _short_paths(links: list[Link], times: list[float]) -> Iterator[set[int]]:
    """The shortest path by way of each edge, the shortest first."""
    import networkx as nx

    quickest = nx.DiGraph()
    for tail, head, edge in sorted(links, key=lambda link: -times[link[2]]):
        quickest.add_edge(tail, head, weight=times[edge], edge=edge)
    failure = max(quickest)
    previous, before = nx.dijkstra_predecessor_and_distance(quickest, 0)
    following, after = nx.dijkstra_predecessor_and_distance(quickest.reverse(copy=False), failure)
    covered: set[int] = set()
    for tail, head, edge in sorted(links, key=lambda k: before[k[0]] + times[k[2]] + after[k[1]]):
        if edge not in covered:
            path = {edge}
            while tail != 0:
                path.add(quickest[previous[tail][0]][tail]["edge"])
                tail = previous[tail][0]
            while head != failure:
                path.add(quickest[head][following[head][0]]["edge"])
                head = following[head][0]
            # In a graph with cycles, the way by an edge can pass one state twice.
            if len({links[step][0] for step in path}) == len(path):
                covered |= path
                yield path


@lru_cache(maxsize=8)
def _earlier_recipe(tail_bytes: bytes, head_bytes: bytes) -> Recipe:
    tails, heads = (np.frombuffer(ends, np.int64).tolist() for ends in (tail_bytes, head_bytes))
    depths: dict[int, int] = defaultdict(int)
    for tail, head in zip(tails, heads, strict=True):
        depths[head] = max(depths[head], depths[tail] + 1)
    recipe = Recipe(len(tails), max(depths.values()))
    links = _contract(recipe, list(zip(tails, heads, range(len(tails)), strict=True)))
    stages = []
    for stage in _stages(links):
        if len(stage) == 1:
            stages.append(stage[0][2])
        else:
            recipe.exact = False
            backwards = sorted((-head, -tail, slot) for tail, head, slot in stage)
            both = [_propagate(recipe, stage), _propagate(recipe, backwards)]
            stages.append(recipe.join("tighter", both))
    recipe.result = recipe.join("sum", stages)
    return recipe


def _contract(recipe: Recipe, links: list[Link]) -> list[Link]:
    """Merge links in parallel and in series, which loses nothing."""
    leaving: dict[int, dict[int, int]] = defaultdict(dict)
    entering: dict[int, set[int]] = defaultdict(set)

    def connect(tail: int, head: int, slot: int) -> None:
        beside = [leaving[tail][head]] if head in leaving[tail] else []
        leaving[tail][head] = recipe.join("first", [*beside, slot])
        entering[head].add(tail)

    for link in links:
        connect(*link)
    waiting = sorted(leaving, reverse=True)
    while waiting:
        state = waiting.pop()
        if len(entering[state]) == len(leaving[state]) == 1:
            tail, (head, onward) = entering[state].pop(), leaving[state].popitem()
            entering[head].remove(state)
            connect(tail, head, recipe.join("sum", [leaving[tail].pop(state), onward]))
            waiting += [head, tail]
    return sorted((tail, *link) for tail, out in leaving.items() for link in out.items())


def _stages(links: list[Link]) -> list[list[Link]]:
    """Cut at each state that all paths pass. The stages' times are independent."""
    stages: list[list[Link]] = []
    furthest = 0
    for link in links:
        if link[0] >= furthest:
            stages.append([])
        stages[-1].append(link)
        furthest = max(furthest, link[1])
    return stages


def _propagate(recipe: Recipe, links: list[Link]) -> int:
    """Treat the arrivals at each state as independent."""
    reached: dict[int, int] = {}
    for tail, head, slot in links:
        arrival = recipe.join("sum", [reached[tail], slot]) if tail in reached else slot
        reached[head] = recipe.join(
            "first", [reached[head], arrival] if head in reached else [arrival]
        )
    return reached[max(reached)]
