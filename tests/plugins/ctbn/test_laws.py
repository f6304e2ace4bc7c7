"""Times that are not exponential: the renewal equation, and the simulation's clocks."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from ramsopt import InputError
from ramsopt_plugins.ctbn import (
    Activity,
    Copies,
    Crew,
    Fixed,
    Gate,
    InState,
    Lognormal,
    Network,
    Node,
    OnEntry,
    Probability,
    Quantiles,
    Reached,
    TimeToReach,
    Transition,
    Weibull,
)

PLANNED = {"life": Weibull(2.5), "replace_at": 1000, "preventive_time": 4}
NEARLY_EXPONENTIAL = Weibull(1 + 1e-12)


def pump(**figures):
    return Copies("pump", 1 / 2000, 1 / 40, **figures)


def assert_simulation_agrees(network, measures, horizon, expected, runs=20_000):
    sampled = network.simulate(measures, horizon, runs=runs)
    for name, value in expected.items():
        assert abs(sampled.values[name] - value) <= 4.5 * sampled.stderr[name] + 1e-9, name


@pytest.mark.parametrize(
    ("figures", "availability", "cost"),
    [
        ({"life": Weibull(2.5)}, 0.98227244, 3494.102),
        ({"life": Weibull(0.7)}, 0.97810283, 4315.932),
        (PLANNED, 0.99174191, 2436.215),
        (PLANNED | {"repair": Lognormal(0.8)}, 0.99174026, 2436.210),
    ],
)
def test_reference_values(figures, availability, cost):
    measures = {
        "up": InState({"pump": "up"}, 1 / 8760),
        "repairs": Activity("pump", "repairs", 900),
        "planned": Activity("pump", "replacements", 200),
    }
    values = Network([pump(**figures)]).solve(measures, 8760)
    assert values["up"] == pytest.approx(availability, abs=2e-8)
    assert values["repairs"] + values["planned"] == pytest.approx(cost, rel=1e-6)


def test_jobs_that_fall_due_together_queue_system_by_system():
    # Another order of the ties at the first replacement would give from 0.9971 to 0.9977.
    figures = PLANNED | {"replace_at": 1500, "repair": Lognormal(0.8), "quantity": 2, "required": 1}
    part = pump(**figures, spares=4, lead_time=720, crew="fitter")
    network = Network([part, Crew("fitter", 1)], fleet=6)
    sampled = network.simulate({"up": InState({"pump": "up"}, 1 / 8760)}, 8760, runs=60_000)
    assert sampled.values["up"] == pytest.approx(0.997224, abs=5e-5)


@pytest.mark.parametrize("repair_time", [1e-6, 0.5, 40, 5000])
@pytest.mark.parametrize("horizon", [3, 8760, 1e6])
def test_the_renewal_equation_gives_the_closed_form_of_an_exponential_life(repair_time, horizon):
    measures = {
        "down": InState("pair"),
        "final": Probability("pair"),
        "outages": OnEntry("pair"),
        "failures": Activity("pair", "failures"),
        "repairs": Activity("pair", "repairs"),
        "work": Activity("pair", "work"),
    }
    renewal, markov = (
        Network([Copies("pair", 1 / 2000, 1 / repair_time, quantity=2, required=1, life=life)])
        for life in (NEARLY_EXPONENTIAL, None)
    )
    expected = markov.solve(measures, horizon)
    for name, value in renewal.solve(measures, horizon).items():
        needs_both_copies = name in ("down", "final", "outages")
        assert value == pytest.approx(
            expected[name], rel=2e-5 if needs_both_copies else 1e-6, abs=0
        )


def random_parts(seed):
    rng = np.random.default_rng(seed)
    parts = []
    for name in "ab":
        quantity = int(rng.integers(1, 4))
        parts.append(
            Copies(
                name,
                1 / rng.choice([200, 500, 1000]),
                rng.choice([0, 1 / 8, 1 / 50, 1 / 200]),
                quantity=quantity,
                required=int(rng.integers(1, quantity + 1)),
                life=[None, Weibull(0.6), Weibull(3), Lognormal(0.7)][rng.integers(4)],
                repair=[None, Fixed(), Lognormal(1)][rng.integers(3)],
                replace_at=rng.choice([math.inf, math.inf, 100, 240, 333, 1000]),
                preventive_time=rng.choice([0, 10, 60]),
            )
        )
    return [*parts, Gate("top", rng.choice(["any", "all"]), ["a", "b"])]


@pytest.mark.parametrize("seed", range(30))
def test_the_renewal_equation_agrees_with_the_simulation(seed):
    network = Network(random_parts(seed))
    kinds = ["failures", "repairs", "replacements", "work", "repair downtime", "planned downtime"]
    measures = {kind: Activity("a", kind) for kind in kinds}
    measures |= {"down": InState("top"), "final": Probability("top"), "outages": OnEntry("top")}
    measures |= {"reached": Reached("top"), "late": InState("top", "age > 400")}
    solvable = {name: m for name, m in measures.items() if network.why_simulated(m) is None}
    assert {*kinds, "down", "final"} <= solvable.keys()
    assert_simulation_agrees(network, solvable, 1000, network.solve(solvable, 1000))


def test_the_best_age_of_replacement_is_the_textbook_one():
    life = Weibull(2.5)

    def cost_rate(age):
        part = Copies("pump", life.scale / 1000, 1e6, life=life, replace_at=age)
        costs = {"a": Activity("pump", "repairs", 5), "b": Activity("pump", "replacements")}
        early, late = (sum(Network([part]).solve(costs, end).values()) for end in (1e5, 2e5))
        return (late - early) / 1e5

    best = optimize.minimize_scalar(cost_rate, bounds=(400, 600), options={"xatol": 0.5})
    assert best.x == pytest.approx(493.05, abs=1)
    assert best.fun == pytest.approx(0.00346204, rel=1e-5)


def test_the_long_run_is_each_phase_as_a_share_of_a_cycle():
    life = stats.weibull_min(2.5, scale=2000 * Weibull(2.5).scale)
    up = integrate.quad(life.sf, 0, 1000)[0]
    down = 40 * life.cdf(1000) + 4 * life.sf(1000)
    assert Network([pump(**PLANNED)]).steady_state("pump")["down"] == pytest.approx(
        down / (up + down)
    )


@pytest.mark.parametrize("shape", [0.5, 3])
def test_first_passage_with_weibull_lives(shape):
    life = stats.weibull_min(shape, scale=2000 * Weibull(shape).scale)
    fan = Node.from_intensities("fan", ["up", "down"], [[-1e-4, 1e-4], [1, -1]])
    unrepaired = Copies("pair", 1 / 2000, quantity=2, required=1, life=Weibull(shape))
    parts = [fan, unrepaired, pump(quantity=2, life=Weibull(shape))]
    network = Network([*parts, Gate("top", "any", ["fan", "pair", "pump"])])

    def survival(time):
        return math.exp(-1e-4 * time) * (1 - life.cdf(time) ** 2) * life.sf(time) ** 2

    assert network.first_passage("top", 700) == pytest.approx(1 - survival(700))
    mean = integrate.quad(survival, 0, 1e5, points=[10, 1000, 10_000])[0]
    assert network.mean_first_passage("top") == pytest.approx(mean, rel=1e-7)


def test_planned_work_is_an_outage_unless_it_takes_no_time():
    life = stats.weibull_min(2.5, scale=2000 * Weibull(2.5).scale)
    up_in_a_cycle = integrate.quad(life.sf, 0, 1000)[0]
    measures = {"mttf": TimeToReach("pump"), "reached": Reached("pump")}
    survival = life.sf(1000) ** 2 * life.sf(500)
    for time, expected in [
        (4, {"mttf": up_in_a_cycle, "reached": 1}),
        (0, {"mttf": up_in_a_cycle / life.cdf(1000), "reached": 1 - survival}),
    ]:
        network = Network([pump(**PLANNED | {"preventive_time": time})])
        assert network.solve(measures, 2500) == pytest.approx(expected)
        assert_simulation_agrees(network, measures, 2500, expected)


def test_a_stress_of_zero_stops_ageing_while_the_system_is_down():
    # In series, each part then ages only in the system's uptime, whatever its law.
    parts = [
        Copies(name, 1 / life, 1 / repair, life=Weibull(3), factors=[("top", 0)])
        for name, life, repair in [("a", 100, 20), ("b", 50, 15)]
    ]
    network = Network([*parts, Gate("top", "any", ["a", "b"])])
    shares = network.sample_shares("top", [2000, 20_000], runs=200)
    assert 1 - shares.mean() == pytest.approx(1 / (1 + 0.2 + 0.3), abs=1e-3)


def test_one_crew_for_three_in_parallel_is_insensitive_to_the_law_of_life():
    part = Copies("fans", 0.1, 0.5, quantity=3, required=1, life=Weibull(3), crew="fitter")
    shares = Network([part, Crew("fitter", 1)]).sample_shares("fans", [100, 5000], runs=400)
    assert 1 - shares.mean() == pytest.approx(0.974576, abs=5e-4)


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        (Weibull(2), stats.weibull_min(2, scale=2 / math.sqrt(math.pi)).cdf),
        (Lognormal(0.8), stats.lognorm(0.8, scale=math.exp(-0.32)).cdf),
        (Fixed(), lambda time: float(time >= 1)),
        (Quantiles([1, 2, 9]), lambda time: np.interp(3.5 * time, [1, 2, 9], [0, 0.5, 1])),
    ],
)
def test_a_transition_has_its_law(law, cdf):
    network = Network([Node("seal", ["up", "down"], [Transition("up", "down", 0.1, law=law)])])
    measures = {"down": Probability("seal"), "mean": TimeToReach("seal")}
    for time in (3, 8, 25):
        expected = {"down": cdf(time / 10), "mean": 10}
        assert_simulation_agrees(network, measures, time, expected, runs=50_000)
    with pytest.raises(InputError, match="'seal' has a time that is not exponential"):
        network.solve(measures, 1)


@pytest.mark.parametrize("fleet", [1, 3])
def test_clocks_race_restart_and_follow_their_factors(fleet):
    def network(law):
        fan = Node.from_intensities("fan", ["up", "down"], [[-0.3, 0.3], [1, -1]])
        moves = [
            Transition("good", "worn", 0.5, factors=[("fan", 3)], law=law),
            Transition("good", "down", 0.1),
            Transition("worn", "down", 0.4, when={"fan": "up"}, law=law),
            Transition("worn", "good", 0.3, law=law),
            Transition("down", "good", 1, law=law),
        ]
        return Network([fan, Node("pump", ["good", "worn", "down"], moves)], fleet=fleet)

    expected = network(None).shares("pump", [0, 2, 10])
    shares = network(NEARLY_EXPONENTIAL).sample_shares("pump", [0, 2, 10], runs=20_000)
    assert shares.mean(axis=0) == pytest.approx(expected, rel=0.04)


def test_a_clock_starts_anew_on_each_entry():
    moves = [
        Transition("up", "down", 1 / 5, law=Fixed()),
        Transition("up", "resting", 0.2),
        Transition("resting", "up", 1e9),
    ]
    network = Network([Node("seal", ["up", "resting", "down"], moves)])
    expected = {"mean": math.expm1(0.2 * 5) / 0.2}
    assert_simulation_agrees(network, {"mean": TimeToReach("seal")}, 1, expected)


def test_a_transition_without_a_law_is_pickled_as_it_was_released():
    move = Transition("up", "down", 0.1)
    assert b"law" not in pickle.dumps(move)
    assert pickle.loads(pickle.dumps(move)) == move


@pytest.mark.parametrize(
    "make", [lambda: Weibull(0), lambda: Lognormal(0), lambda: Quantiles([2, 1])]
)
def test_a_bad_law_is_refused(make):
    with pytest.raises(InputError, match="must be"):
        make()
