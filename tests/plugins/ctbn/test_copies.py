"""Copies, shelves, crews and fleets, against a chain that is built copy by copy."""

import itertools
import math
import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from ramsopt import InputError
from ramsopt_plugins.ctbn import (
    Activity,
    Control,
    Copies,
    Crew,
    Evidence,
    Gate,
    InState,
    Network,
    Node,
    NoisyTest,
    OnEntry,
    OnTransition,
    Probability,
    Reached,
    TimeToReach,
    Transition,
    Weibull,
)

HORIZON = 12.0
PHASES = {"repair downtime": "repair", "spare downtime": "spare", "crew downtime": "crew"}


class CopyByCopy:
    """A state has each copy's phase, the parts on order, and every queue in its order."""

    def __init__(self, parts, crew_size, fleet, top):
        self.parts, self.crew_size, self.top = parts, crew_size, top
        self.copies = [
            (system, part)
            for system in range(fleet)
            for part in parts
            for _ in range(part.quantity)
        ]
        self.fleet = fleet
        start = (("up",) * len(self.copies), (0,) * len(parts), ((),) * len(parts), ())
        self.states, numbers, self.moves = [start], {start: 0}, []
        for source, state in enumerate(self.states):
            for rate, target, events in self.leave(state):
                if target not in numbers:
                    numbers[target] = len(self.states)
                    self.states.append(target)
                self.moves.append((source, numbers[target], rate, events))

    def members(self, system, part):
        return [i for i, copy in enumerate(self.copies) if copy == (system, part)]

    def is_down(self, state, name, system=0):
        if name == "top":
            return self.top(self.is_down(state, part.name, system) for part in self.parts)
        part = next(part for part in self.parts if part.name == name)
        up = sum(state[0][i] == "up" for i in self.members(system, part))
        return up < (part.required or part.quantity)

    def leave(self, state):
        phases, orders, _, _ = state
        for system, part in itertools.product(range(self.fleet), self.parts):
            up = [i for i in self.members(system, part) if phases[i] == "up"]
            rate = part.failure_rate
            for name, factor in part.factors:
                rate *= factor if self.is_down(state, name, system) else 1
            for place, copy in enumerate(up):
                waits = place >= (part.required or part.quantity)
                alone = rate * (1 - part.common_cause) * (part.dormancy if waits else 1)
                yield alone, self.after(state, failed=[copy]), {("failures", part.name): 1}
            if up and part.common_cause:
                events = {("failures", part.name): len(up)}
                yield rate * part.common_cause, self.after(state, failed=up), events
        for copy, (_, part) in enumerate(self.copies):
            if phases[copy] == "repair":
                events = {("repairs", part.name): 1}
                yield part.repair_rate, self.after(state, repaired=copy), events
        for number, part in enumerate(self.parts):
            if orders[number]:
                yield orders[number] / part.lead_time, self.after(state, delivered=number), {}

    def after(self, state, failed=(), repaired=None, delivered=None):
        phases, orders, crew_queue = list(state[0]), list(state[1]), list(state[3])
        shelves = [list(queue) for queue in state[2]]
        ready = []
        for copy in failed:
            part = self.copies[copy][1]
            number = self.parts.index(part)
            orders[number] += part.lead_time > 0
            phases[copy] = "spare"
            (shelves[number] if orders[number] > part.spares else ready).append(copy)
        if repaired is not None:
            phases[repaired] = "up"
        if delivered is not None:
            orders[delivered] -= 1
            if shelves[delivered]:
                ready.append(shelves[delivered].pop(0))
        for copy in ready:
            phases[copy] = "crew" if self.copies[copy][1].crew else "repair"
            crew_queue += [copy] * (phases[copy] == "crew")
        busy = sum(
            phase == "repair" and part.crew is not None
            for phase, (_, part) in zip(phases, self.copies, strict=True)
        )
        while crew_queue and busy < self.crew_size:
            phases[crew_queue.pop(0)] = "repair"
            busy += 1
        return tuple(phases), tuple(orders), tuple(map(tuple, shelves)), tuple(crew_queue)

    def evolve(self, stops=None):
        """The final distribution and the time in each state."""
        size = len(self.states)
        sources, targets, rates, _ = zip(*self.moves, strict=True)
        rates = np.array(rates) * (1 if stops is None else ~stops[list(sources)])
        matrix = sparse.csr_array((rates, (targets, sources)), (size, size))
        matrix -= sparse.diags_array(matrix.sum(axis=0))
        nothing = sparse.csr_array((size, size))
        both = sparse.block_array([[matrix, nothing], [sparse.eye_array(size), nothing]])
        return np.split(expm_multiply(both.tocsr() * HORIZON, np.eye(1, 2 * size)[0]), 2)

    def values(self):
        final, times = self.evolve()
        down = np.array([self.is_down(state, "top") for state in self.states])
        values = Counter(downtime=times @ down, final=final @ down)
        values["reached"] = self.evolve(down)[0] @ down
        for source, target, rate, events in self.moves:
            values["outages"] += times[source] * rate * (down[target] > down[source])
            for key, count in events.items():
                values[key] += times[source] * rate * count / self.fleet
        for time, state in zip(times, self.states, strict=True):
            for number, part in enumerate(self.parts):
                counts = Counter(state[0][i] for i in self.members(0, part))
                values["work", part.name] += time * counts["repair"]
                values["spare wait", part.name] += time * counts["spare"]
                values["crew wait", part.name] += time * counts["crew"]
                if part.lead_time:
                    values["empty shelf", part.name] += time * (state[1][number] >= part.spares)
                if self.is_down(state, part.name):
                    for kind, phase in PHASES.items():
                        share = counts[phase] / (part.quantity - counts["up"])
                        values[kind, part.name] += time * share
        return values


def random_system(seed):
    rng = np.random.default_rng(seed)
    fleet = int(rng.integers(1, 3))
    layouts = [[3], [2, 2], [3, 1], [2, 1]] if fleet == 1 else [[2], [1, 1]]
    quantities = layouts[rng.integers(len(layouts))]
    parts = []
    for name, quantity in zip("ab", quantities, strict=False):
        has_shelf = rng.random() < 0.5
        parts.append(
            Copies(
                name,
                rng.uniform(0.05, 0.4),
                rng.uniform(0.3, 1.5),
                quantity=quantity,
                required=int(rng.integers(1, quantity + 1)),
                dormancy=rng.choice([1, 1, 0, 0.3]),
                common_cause=rng.choice([0, 0, 0.2]),
                spares=int(rng.integers(3)) * has_shelf,
                lead_time=rng.uniform(1, 5) * has_shelf,
                crew="fitters" if rng.random() < 0.5 else None,
                factors=[(str(rng.choice(["a", "top"])), rng.choice([0, 3]))]
                if rng.random() < 0.3
                else [],
            )
        )
    kind, top = [("any", any), ("all", all)][rng.integers(2)]
    size = int(rng.integers(1, 3))
    gate = Gate("top", kind, [part.name for part in parts])
    network = Network([*parts, Crew("fitters", size), gate], fleet=fleet)
    return network, CopyByCopy(parts, size, fleet, top)


@pytest.mark.parametrize("seed", range(60))
def test_the_solver_and_the_simulation_agree_with_a_chain_built_copy_by_copy(seed):
    network, chain = random_system(seed)
    expected = chain.values()
    measures = {
        "downtime": InState("top"),
        "final": Probability("top"),
        "reached": Reached("top"),
        "outages": OnEntry("top"),
    }
    kinds = ["failures", "repairs", "work", "spare wait", "crew wait", "empty shelf", *PHASES]
    measures |= {(kind, p.name): Activity(p.name, kind) for kind in kinds for p in chain.parts}

    sampled = network.simulate(measures, HORIZON, runs=8000, seed=seed)
    for key, measure in measures.items():
        assert abs(sampled.values[key] - expected[key]) <= 4.5 * sampled.stderr[key] + 1e-12, key
        if network.why_simulated(measure) is None:
            solved = network.solve({"value": measure}, HORIZON)["value"]
            assert solved == pytest.approx(expected[key], rel=1e-8, abs=1e-12), key
        else:
            with pytest.raises(InputError, match="Only simulation"):
                network.solve({"value": measure}, HORIZON)


def pump(**figures):
    return Copies("pump", 1 / 2000, 1 / 40, **figures)


@pytest.mark.parametrize(
    ("figures", "fleet", "availability", "repairs"),
    [
        ({"quantity": 3, "required": 2}, 1, 0.998869296, 11542.215),
        ({"quantity": 3, "required": 2, "dormancy": 0.2}, 1, 0.999157923, 8595.913),
        ({"quantity": 3, "required": 2, "common_cause": 0.1}, 1, 0.997384069, 11542.215),
        ({"spares": 2, "lead_time": 720}, 6, 0.912716662, 21066.284),
        ({"spares": 2, "lead_time": 720, "quantity": 2, "required": 1}, 6, 0.972202504, 38604.17),
    ],
)
def test_reference_values(figures, fleet, availability, repairs):
    measures = {"up": InState({"pump": "up"}), "cost": Activity("pump", "repairs", 900 * fleet)}
    values = Network([pump(**figures)], fleet=fleet).solve(measures, 8760)
    assert values["up"] / 8760 == pytest.approx(availability, abs=1e-9)
    assert values["cost"] == pytest.approx(repairs, rel=2e-7)


@pytest.mark.parametrize(
    "figures",
    [
        {"quantity": 400, "required": 390},
        {"quantity": 400, "required": 390, "dormancy": 0.5, "crew": "fitters"},
        {"quantity": 30, "required": 27, "common_cause": 0.01, "spares": 3, "lead_time": 150},
        {"quantity": 40, "required": 37, "initially_down": 0.1, "spares": 2, "lead_time": 50},
        {"quantity": 4, "required": 3, "initially_down": 0.3},
    ],
)
def test_many_copies_are_counted_alike_by_the_solver_and_the_simulation(figures):
    network = Network([pump(**figures), Crew("fitters", 9)])
    measures = {kind: Activity("pump", kind) for kind in ("failures", "work", *PHASES)}
    measures["outages"] = OnTransition("pump", "up", "down")
    solved = network.solve(measures, 500)
    sampled = network.simulate(measures, 500, runs=4000)
    for name, value in solved.items():
        assert abs(sampled.values[name] - value) <= 4 * sampled.stderr[name], name


def test_a_million_copies_need_few_states():
    part = Copies("cell", 1e-9, 0.1, quantity=10**6, required=10**6 - 1, dormancy=0)
    load = (10**6 - 1) * 1e-9 / 0.1
    two_or_more = 1 - math.exp(-load) * (1 + load)
    assert Network([part]).steady_state("cell")["down"] == pytest.approx(two_or_more, rel=1e-5)


def test_mean_time_to_failure_of_a_repaired_pair_and_of_a_cold_standby():
    pair = Network([Copies("pair", 0.01, 0.5, quantity=2, required=1)])
    assert pair.mean_first_passage("pair") == pytest.approx((0.03 + 0.5) / (2 * 0.01**2))
    standby = Network([Copies("three", 0.01, quantity=3, required=1, dormancy=0)])
    assert standby.mean_first_passage("three") == pytest.approx(300)


def test_a_cold_standby_lasts_for_the_sum_of_its_lives_under_any_law():
    part = Copies("three", 0.01, quantity=3, required=1, dormancy=0, life=Weibull(3))
    sampled = Network([part]).simulate({"mttf": TimeToReach("three")}, 1, runs=20_000)
    assert abs(sampled.values["mttf"] - 300) < 4 * sampled.stderr["mttf"] < 2


def test_no_copies_are_always_down():
    network = Network([pump(quantity=0, required=1, life=Weibull(2))])
    measures = {"down": InState("pump"), "mttf": TimeToReach("pump")}
    measures["failures"] = Activity("pump", "failures")
    expected = pytest.approx({"down": 10, "mttf": 0, "failures": 0})
    assert network.solve(measures, 10) == expected
    assert network.simulate(measures, 10, runs=5).values == expected


def test_a_crew_with_a_member_for_each_copy_leaves_the_parts_independent():
    parts = [pump(crew="all"), Copies("fan", 0.01, 0.1, crew="all"), Crew("all", 4)]
    network = Network(parts, fleet=2)
    assert network.steady_state("fan")["down"] == pytest.approx(1 / 11)
    short_handed = network.replacing([Crew("all", 3)])
    assert "shares the crew 'all'" in short_handed.why_simulated(InState("fan"))
    # Nothing waits before the first failure.
    assert short_handed.mean_first_passage("fan") == pytest.approx(100)


def test_only_what_needs_it_is_simulated():
    parts = [pump(life=Weibull(2), spares=1, lead_time=500), Copies("fan", 0.01, 0.1)]
    measures = {"pump": InState("pump"), "fan": InState("fan")}
    estimates = Network(parts).simulate(measures, 1000, solve_exactly=True)
    assert set(estimates.stderr) == {"pump"}


def test_a_replaced_network_equals_one_that_was_declared_so():
    factors = [({"duty": "hard"}, 2)]
    control = Control("duty", ["soft", "hard"])
    network = Network([pump(factors=factors), control], fleet=3).given({"duty": "hard"})
    other = pump(factors=factors, spares=1, lead_time=300)
    before = network.steady_state("pump")
    replaced = network.replacing([other])
    declared = Network([replace(other, failure_rate=1 / 1000, factors=())], fleet=3)
    assert replaced.steady_state("pump") == pytest.approx(declared.steady_state("pump"))
    assert pickle.loads(pickle.dumps(replaced)).steady_state("pump") == pytest.approx(
        declared.steady_state("pump")
    )
    assert network.steady_state("pump") == before
    assert replaced.parts == (other, control)


def test_a_fleet_of_ordinary_nodes_has_independent_systems():
    fan = Node.from_intensities("fan", ["up", "down"], [[-0.2, 0.2], [1, -1]])
    moves = [Transition("up", "down", 0.1, factors=[("fan", 9)]), Transition("down", "up", 1)]
    parts = [fan, Node("pump", ["up", "down"], moves), Gate("both", "all", ["fan", "pump"])]
    edges = [0, 1, 5, 20]
    one = Network(parts).sample_shares("both", edges, runs=20_000)
    four = Network(parts, fleet=4).sample_shares("both", edges, runs=20_000)
    assert four.mean(axis=0) == pytest.approx(Network(parts).shares("both", edges), rel=0.04)
    assert one.std(axis=0) == pytest.approx(2 * four.std(axis=0), rel=0.06)


def test_evidence_on_copies_equals_that_on_single_nodes():
    nodes = [Node.from_intensities(name, ["up", "down"], [[-0.2, 0.2], [1, -1]]) for name in "abc"]
    singly = Network([*nodes, Gate("set", "at_least", ["a", "b", "c"], 2)])
    counted = Network([Copies("set", 0.2, 1, quantity=3, required=2)])
    evidence = [Evidence("set", at=3)]
    assert counted.smooth("set", 2, evidence) == pytest.approx(singly.smooth("set", 2, evidence))
    tests = {"noise": NoisyTest(0.1, {"set": 0.8})}
    counted, singly = (network.observe(4, tests, {"noise": False}) for network in (counted, singly))
    assert counted.probability("set") == pytest.approx(singly.probability("set"))
    assert counted.prognosis("set", 2) == pytest.approx(singly.prognosis("set", 2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pump(quantity=2, required=3), "3 copies are required, but there are only 2"),
        (lambda: pump(spares=2), "spares need a lead_time"),
        (lambda: pump(quantity=1.5), "quantity must be a whole number"),
        (lambda: pump(replace_at=0), "replace_at must be above 0"),
        (lambda: pump(life="weibull"), "life must be Weibull"),
        (lambda: pump(life=Weibull(2), common_cause=0.1), "needs an exponential life"),
        (lambda: Network([pump(crew="fiters"), Crew("fitters", 1)]), "no crew 'fiters'.*fitters"),
        (lambda: Network([pump()], fleet=0), "fleet must be a whole number"),
        (lambda: Network([pump()]).replacing([Copies("pomp", 1)]), "no Copies 'pomp'"),
        (lambda: Network([pump()]).replacing([pump(factors=[("pump", 2)])]), "keep the factors"),
        (lambda: Network([pump()]).solve({"x": Activity("pump", "repair")}, 1), "repairs"),
        (lambda: Network([pump()]).shares("pump", [5, 1]), "rising"),
        (
            lambda: Network([pump(life=Weibull(2))]).smooth("pump", 1, [Evidence("pump", 2)]),
            "'pump' has a life that is not exponential",
        ),
    ],
)
def test_bad_declarations_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
