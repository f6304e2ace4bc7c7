"""Cut sets, and diagrams that are built by modules, against every state of random trees."""

import math
import random

import numpy as np
import pytest

from ramsopt_plugins.ctbn import Copies, Gate, Network, Node, Transition
from ramsopt_plugins.ctbn.exact import bdd, fussell_vesely, managers

SIZE = 10
NAMES = [f"e{number}" for number in range(SIZE)]
STATES = np.arange(2**SIZE)


def random_tree(rng, kinds):
    """The network, whether its top holds in each state, and each state's probability."""
    chances = [rng.choice([0, *[rng.random()] * 9]) for _ in NAMES]
    parts = [
        Node(name, ["up", "down"], [], initial={"up": 1 - chance, "down": chance})
        for name, chance in zip(NAMES, chances, strict=True)
    ]
    holds = {name: STATES >> bit & 1 > 0 for bit, name in enumerate(NAMES)}
    masses = np.where(np.array(list(holds.values())).T, chances, 1 - np.array(chances)).prod(axis=1)
    unused = rng.sample(NAMES, SIZE)
    while len(unused) > 1:
        inputs = [unused.pop(0) for _ in range(min(len(unused), rng.randint(2, 3)))]
        inputs = list(dict.fromkeys(inputs + rng.sample(list(holds), rng.randrange(3))))
        kind = rng.choice(kinds)
        down = sum(holds[name].astype(int) for name in inputs)
        rules = {"any": down > 0, "all": down == len(inputs), "at_least": down >= 2}
        name = f"g{len(parts)}" if unused else "top"
        holds[name] = (rules | {"not": down == 0, "xor": down % 2 == 1})[kind]
        parts.append(Gate(name, kind, inputs, 2 if kind == "at_least" else None))
        unused.append(name)
    return Network(parts), holds["top"], masses


@pytest.mark.parametrize("by_modules", [False, True])
@pytest.mark.parametrize("negations", [[], ["not", "xor"]])
def test_against_brute_force(monkeypatch, negations, by_modules):
    if by_modules:
        monkeypatch.setattr(bdd, "_SMALL", 0)
        monkeypatch.setattr(managers, "_MANY_NODES", 6)
    for seed in range(40):
        kinds = ["any", "all", "any", "all", "at_least", *negations]
        network, is_down, masses = random_tree(random.Random(seed), kinds)
        overall = masses @ is_down
        assert network.probabilities("top", 1)["down"] == pytest.approx(overall)
        failing = STATES[is_down]
        minimal = [state for state in failing if (failing & state == failing).sum() == 1]
        has_failed = {
            tuple(name for bit, name in enumerate(NAMES) if state >> bit & 1): STATES & state
            == state
            for state in minimal
        }
        expected = {events: masses @ failed for events, failed in has_failed.items()}

        found = network.cut_sets("top", 1)
        assert {each.events: each.probability for each in found.listed} == pytest.approx(expected)
        assert sorted(found.single_points) == sorted(each[0] for each in expected if len(each) == 1)
        first = network.cut_sets("top", 1, most=3)
        assert first.count == found.count == len(expected)
        if total := sum(expected.values()):
            shares = sorted((value / total for value in expected.values()), reverse=True)
            assert [each.share for each in first.listed] == pytest.approx(shares[:3])
        for name, importance in found.fussell_vesely.items() if overall else ():
            sets = [events for events in expected if name in events]
            any_set = np.any([has_failed[events] for events in sets], axis=0)
            assert importance == pytest.approx(masses @ (any_set & is_down) / overall)
            assert first.fussell_vesely[name] == pytest.approx(importance)
        with monkeypatch.context() as patch:
            patch.setattr(fussell_vesely, "_MOST_WORK_BY_NODES", -1)
            rough = network.cut_sets("top", 1, most=0)
        for name, value in rough.fussell_vesely.items():
            exact = found.fussell_vesely[name]
            if name in found.single_points:
                assert value == pytest.approx(exact)
            elif not negations:
                is_up = STATES >> NAMES.index(name) & 1 == 0
                criticality = 1 - masses @ (is_down & is_up) / (masses @ is_up) / overall
                assert criticality - 1e-9 <= value <= exact + 1e-9


def test_sets_that_are_too_many_to_list_are_counted():
    names = [f"p{number}" for number in range(80)]
    parts = [Copies(name, 0.1, 1) for name in names]
    found = Network([*parts, Gate("top", "at_least", names, 40)]).cut_sets("top", 1, most=5)
    assert found.count == math.comb(80, 40)
    assert [each.share * found.count for each in found.listed] == pytest.approx([1] * 5)


def test_a_cold_spare_is_not_independent_of_its_primary():
    first = Node("a", ["up", "down"], [Transition("up", "down", 1)])
    spare = Node("b", ["up", "down"], [Transition("up", "down", 1, when="a")])
    found = Network([first, spare, Gate("top", "all", ["a", "b"])]).cut_sets("top", 1)
    assert found.listed[0].probability == pytest.approx(1 - 2 / math.e)
    assert not found.is_independent
