import math

import numpy as np
import pytest
from scipy import special
from scipy.linalg import expm

from ramsopt import InputError
from ramsopt_plugins.ctbn import Evidence, Gate, Network, Node, NoisyTest, Transition


def unit(name, failure, repair=0):
    moves = [Transition("up", "down", failure), Transition("down", "up", repair)]
    return Node(name, ["up", "down"], moves)


def chance_of(truth, evidence):
    times = sorted({0, *(time for fact in evidence for time in (fact.at, fact.end))})
    weights = truth.start
    for now, then in zip(times, [*times[1:], times[-1]], strict=True):
        allowed = np.ones(len(weights))
        for fact in evidence:
            weights = weights * (truth.mask(fact.condition) if fact.at == now else 1)
            allowed *= truth.mask(fact.condition) if fact.at <= now < fact.end else 1
        weights = weights @ expm(truth.generator * np.outer(allowed, allowed) * (then - now))
    return weights.sum()


@pytest.mark.parametrize("seed", range(6))
def test_filtering_and_smoothing_agree_with_brute_force(seed, method, random_parts, brute_force):
    parts = random_parts(seed)
    network, truth = Network(parts), brute_force(parts, knob="a")
    early = [Evidence({"n0": "up"}, 0.2), Evidence({"n1": "worn", "n3": "up"}, 0.4, 0.6)]
    state = max(("up", "down"), key=lambda name: truth.at(1) @ truth.mask({"g1": name}))
    evidence = [*early, Evidence({"g1": state}, 0.8, 1.5), Evidence("n2", 2)]
    if not chance_of(truth, evidence) > 1e-14:
        with pytest.raises(InputError, match="impossible"):
            network.smooth("n4", 1, evidence)
        return
    so_far = [*early, Evidence({"g1": state}, 0.8, 1)]
    for name in ("n1", "n2", "top"):
        for query, used in ((network.smooth, evidence), (network.filter, so_far)):
            expected = chance_of(truth, [*used, Evidence(name, 1)]) / chance_of(truth, used)
            assert query(name, 1, evidence)["down"] == pytest.approx(expected, abs=1e-9)


def test_a_move_that_was_seen_weighs_its_rate():
    cause = Node("cause", ["up", "down"], initial={"up": 0.5, "down": 0.5})
    effect = Node("effect", ["up", "down"], [Transition("up", "down", 1, factors=[("cause", 3)])])
    seen = [Evidence({"effect": "up"}, 0, 0.2), Evidence("effect", 0.2, 1)]
    posterior = Network([cause, effect]).smooth("cause", 0, seen)
    assert posterior["down"] / posterior["up"] == pytest.approx(3 * math.exp(-0.4))


def test_a_long_interval_does_not_underflow():
    moves = [Transition("a", "b", 1), Transition("b", "a", 1)]
    moves += [Transition(state, "down", 2) for state in "ab"]
    network = Network([Node("x", ["a", "b", "down"], moves)])
    evidence = [Evidence({"x": ["a", "b"]}, 0, 1e5)]
    assert network.filter("x", 1e5, evidence) == pytest.approx({"a": 0.5, "b": 0.5, "down": 0})
    assert network.smooth("x", 1, evidence)["a"] == pytest.approx((1 + math.exp(-2)) / 2)


def test_evidence_on_a_large_system_needs_no_joint_chain():
    names = [f"c{i}" for i in range(60)]
    network = Network([*(unit(name, 0.01, 1) for name in names), Gate("top", "any", names)])
    posterior = network.filter("top", 11, [Evidence({"top": "up"}, 0, 10)])
    assert posterior["up"] == pytest.approx((1 + math.expm1(-1.01) / 101) ** 60)


def test_impossible_evidence_is_named():
    network = Network([unit("a", 1), unit("b", 1)])
    with pytest.raises(InputError, match=r"evidence on 'b', {'b': 'up'} is impossible"):
        network.smooth("a", 1, [Evidence("b", 1), Evidence({"b": "up"}, 2)])
    with pytest.raises(InputError, match="results are impossible"):
        network.observe(0, {"t": NoisyTest(0, {"a": 1, "b": 1})}, {"t": False})
    with pytest.raises(InputError, match="must not end before"):
        Evidence("a", 2, 1)


def random_tests(seed, count):
    rng = np.random.default_rng(seed)
    items = ["n0", "n1", "n2", "n3", "n4"] + ["g0"] * (seed % 4 == 0)
    return {
        f"t{i}": NoisyTest(
            rng.uniform(0, 0.1), {item: rng.uniform(0.3, 1) for item in items if rng.random() < 0.5}
        )
        for i in range(count)
    }


@pytest.mark.parametrize("seed", [*range(8), 15, 16, 17])
def test_noisy_tests_agree_with_brute_force(seed, method, random_parts, brute_force):
    parts, tests = (
        random_parts(seed, repair=seed % 3 > 0),
        random_tests(seed, 13 if seed > 14 else 4),
    )
    truth = brute_force(parts, knob="b")
    passes = {
        name: (1 - test.false_alarm)
        * math.prod(1 - chance * truth.mask(item) for item, chance in test.detection.items())
        * np.ones(len(truth.start))
        for name, test in tests.items()
    }
    passed = {name: name == "t1" for name in tests if name != "t0"}
    joint = truth.at(0.4) * math.prod(
        passes[n] if ok else 1 - passes[n] for n, ok in passed.items()
    )
    posterior = joint / joint.sum()
    belief = Network(parts).given({"knob": "b"}).observe(0.4, tests, passed)
    assert belief.likelihood == pytest.approx(joint.sum())
    for item in ("n0", "n1", "g1", "top"):
        assert belief.probability(item) == pytest.approx(posterior @ truth.mask(item), abs=1e-10)
        up = posterior * ~truth.mask(item)
        expected = None
        if up.sum() > 1e-14:
            expected = (
                truth.reached(item, 0.5, up / up.sum()),
                truth.mean_time(item, up / up.sum()),
            )
        assert belief.prognosis(item, 0.5) == (
            expected and pytest.approx(expected, rel=1e-7, abs=1e-12)
        )

    def entropy(chance):
        return (special.entr(chance) + special.entr(1 - chance)) / math.log(2)

    chance = posterior @ passes["t0"]
    bits = entropy(chance) - posterior @ entropy(passes["t0"])
    assert belief.next_test("t0") == pytest.approx((1 - chance, bits), abs=1e-4)


def test_rare_results_on_many_components_keep_their_digits():
    names = [f"c{i}" for i in range(200)]
    network = Network([*(unit(name, 1e-12) for name in names), Gate("top", "at_least", names, 4)])
    tests = {f"t{i}": NoisyTest(0, dict.fromkeys(names[i::3], 0.9)) for i in range(3)}
    belief = network.observe(1, tests, dict.fromkeys(tests, False))
    assert belief.probability("c0") == pytest.approx(1 / 67)
    assert belief.prognosis("top", 1)[1] == pytest.approx(1e12 / 197)
