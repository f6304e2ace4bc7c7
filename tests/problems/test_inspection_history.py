"""The problem `inspection` after inspections, against closed forms and plain rejection sampling."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats

from ramsopt import InputError, Study
from ramsopt_plugins.shortest_path import (
    DegradationGraph,
    LowerBound,
    UpperBound,
    arrivals,
    lp_bounds,
    mean_upper_bound,
    shortest_route,
    simulate,
    solve_lp,
)
from ramsopt_problems.inspection import Inspection

CHAIN = [("new", "worn", 40, 2), ("worn", "failed", 30, 3)]
FIGURE_1 = [(0, 1, 40), (0, 2, 55), (0, 3, 120), (1, 2, 30), (2, 3, 35), (2, 4, 90), (3, 4, 25)]
WORN = [{"at": 26, "reached": ["worn"]}]
LINER = {"liner": {"cost": 1, "scale_factor": 2, "slows": [["worn", "failed"]]}}


def inspection(rows=CHAIN, **options):
    table = [dict(zip(("from", "to", "scale", "shape"), row, strict=True)) for row in rows]
    return Inspection(**{"transitions": table, "start": "new", "failed": "failed"} | options)


def graph_of(rows):
    """The states are numbers, and the largest is the failed one."""
    links = nx.MultiDiGraph()
    for tail, head, scale, shape in rows:
        links.add_edge(tail, head, scale=scale, shape=shape)
    return DegradationGraph(links, 0, max(links), keep_dead_ends=True)


def lives(rows, count, rng, upgrade_at=math.inf, factor=1):
    """When new systems reach each state, and by which row. All slows down at `upgrade_at`."""
    failure = max(head for _, head, _, _ in rows)
    reached_at = np.full((failure + 1, count), np.inf)
    reached_at[0] = 0
    via = np.zeros(reached_at.shape, int)
    durations = [scale * rng.weibull(shape, count) for _, _, scale, shape in rows]
    factors = np.broadcast_to(factor, len(rows))
    for _, row in itertools.product(range(failure), range(len(rows))):
        tail, head, _, _ = rows[row]
        before = np.clip(upgrade_at - np.minimum(reached_at[tail], 1e300), 0, durations[row])
        end = reached_at[tail] + before + factors[row] * (durations[row] - before)
        via[head, end < reached_at[head]] = row
        reached_at[head] = np.minimum(reached_at[head], end)
    return reached_at, via


def assert_estimates(problem, quantile, mean, candidate=None):
    solution = Study(problem, evaluator="path-simulation").evaluate(candidate)
    for name, truth in (("inspection_time", quantile), ("mean_time", mean)):
        assert abs(solution.metrics[name] - truth) < 4 * solution.stderr[name]
    assert solution.metrics["mean_time_upper"] >= mean * (1 - 1e-9)


@pytest.mark.parametrize(
    ("history", "quantile", "mean"),
    [
        ([{"at": 26, "reached": []}], 18.28, 58.32),
        (WORN, 14.56, 51.28),
        ([*WORN, {"at": 40, "reached": ["worn", "corroded"]}], 4.89, 34.47),
    ],
)
def test_reference_values(example, history, quantile, mean):
    study = Study.from_file(example("inspection"), {"problem.history": history})
    metrics = study.evaluate().metrics
    assert study.evaluator.basis(study.problem, "inspection_time").kind == "confidence bound"
    assert 0.95 * quantile < metrics["inspection_time"] < quantile + 0.04
    assert 0.99 * mean < metrics["mean_time"] < mean + 0.04
    assert_estimates(study.problem, quantile, mean)


def check_against_rejection(seed, count=60_000):
    """A random graph with cycles, parallel edges, dead ends, and an upgrade between inspections."""
    rng = np.random.default_rng(seed)
    pairs = [(0, 1), (0, 2), (1, 3), (2, 4), (3, 5), *rng.integers(5, size=(7, 2)).tolist()]
    rows = [(*pair, rng.uniform(0.7, 2), rng.choice([0.3, 0.7, 1, 2, 5])) for pair in pairs]
    factors = rng.uniform(0.5, 3, len(rows))
    reached_at, via = lives(rows, count, rng, upgrade_at=0.6, factor=factors)
    seen = np.searchsorted([0.6, 1.4], reached_at)
    codes = 3 ** np.arange(6) @ seen
    histories, counts = np.unique(codes[seen[-1] == 2], return_counts=True)
    matches = codes == rng.choice(histories[counts > count / 100])
    first_seen = seen[:, matches.argmax()]

    links = nx.MultiDiGraph()
    for row, (tail, head, scale, shape) in enumerate(rows):
        links.add_edge(tail, head, row, scale=scale, shape=shape)
    graph = DegradationGraph(links, 0, 5, keep_dead_ends=True)
    edge_rows = np.array([row for _, _, row in graph.edges])
    graph = graph.inspected(0.6, np.flatnonzero(first_seen < 1)).slowed(factors[edge_rows])
    graph = graph.inspected(1.4, np.flatnonzero(first_seen < 2))

    sampler = arrivals.arrival_sampler(graph)
    assert sampler.log_probability == pytest.approx(math.log(matches.mean()), abs=0.25)
    past = arrivals.sample_arrivals(graph, count // 3, seed)
    future = simulate(graph, count // 3, seed)
    assert mean_upper_bound(graph) > future.mean_below(0.9999)
    p_values = [stats.ks_2samp(future.times, reached_at[-1, matches] - 1.4).pvalue]
    for number, position in list(enumerate(sampler.layout.states))[1:]:
        state = graph.states[position]
        p_values.append(stats.ks_2samp(past.time[number], reached_at[state, matches]).pvalue)
        shares = np.bincount(edge_rows[past.via[number]], minlength=len(rows)) / (count // 3)
        true_shares = np.bincount(via[state, matches], minlength=len(rows)) / matches.sum()
        assert shares == pytest.approx(true_shares, abs=2.5 / matches.sum() ** 0.5)
    return p_values


@pytest.mark.parametrize("cells", [1, 4, 64])
def test_random_histories_have_the_law_of_plain_rejection_at_any_resolution(monkeypatch, cells):
    monkeypatch.setattr(arrivals, "_RESOLUTIONS", [(cells, 2**17)] * 2)
    monkeypatch.setattr(arrivals, "_GOOD_SHARE_KEPT", 1)
    p_values = [p for seed in range(8) for p in check_against_rejection(100 * cells + seed)]
    assert min(p_values) > 1e-4


def test_many_states_found_at_once_are_spread_as_a_poisson_process():
    graph = graph_of([(state, state + 1, 1, 1) for state in range(13)])
    graph = graph.inspected(0.5, range(13))
    chance = stats.poisson.logpmf(12, 0.5)
    assert arrivals.arrival_sampler(graph).log_probability == pytest.approx(chance, abs=0.15)
    times = arrivals.sample_arrivals(graph, 20_000, 1).time
    for state in (1, 6, 12):
        assert stats.kstest(times[state] / 0.5, stats.beta(state, 13 - state).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("shape", "first", "last"), [(0.7, 1e-7, 9), (5, 2, 9), (3, 20, 90)])
def test_a_history_of_one_in_a_million_against_quadrature(shape, first, last):
    wear = stats.weibull_min(shape, scale=40)
    crack = stats.weibull_min(shape, scale=30)

    def survival(time):
        def at_share(share):
            return crack.sf(last + time - wear.ppf(share * wear.cdf(first)))

        return integrate.fixed_quad(at_share, 0, 1, n=200)[0]

    assert wear.cdf(first) * survival(0) < 1e-6
    history = [{"at": at, "reached": ["worn"]} for at in (first, last)]
    rows = [("new", "worn", 40, shape), ("worn", "failed", 30, shape)]
    time = Study(inspection(rows, history=history)).evaluate().metrics["inspection_time"]
    assert 0.047 < 1 - survival(time) / survival(0) < 0.0505


def test_the_bound_fails_no_more_often_than_its_confidence_allows():
    graph = graph_of([(0, 1, 40, 5), (1, 2, 30, 5)]).inspected(50, [1])
    reached_at, _ = lives([(0, 1, 40, 5), (1, 2, 30, 5)], 10**6, np.random.default_rng(1))
    truth = np.quantile(reached_at[2, (reached_at[1] < 50) & (reached_at[2] > 50)] - 50, 0.05)
    bounds = [simulate(graph, 1000, seed).quantile_below(0.05, 0.9) for seed in range(500)]
    assert 0.04 < np.mean(bounds > truth) < 0.13


@pytest.mark.parametrize("shapes", [[0.7], [1.5], [5], [0.7, 5, 3]])
def test_systems_that_follow_the_advice_fail_at_no_more_than_the_risk(shapes):
    rows = [(*row, shape) for row, shape in zip(FIGURE_1, itertools.cycle(shapes))]
    reached_at, _ = lives(rows, 200_000, np.random.default_rng(1))
    fleets = [(graph_of(rows), 0, reached_at)]
    for _ in range(4):
        failures = 0
        systems = 0
        next_fleets = []
        for seed, (graph, now, fleet) in enumerate(fleets):
            then = now + simulate(graph, 10_000, seed).quantile_below(0.05)
            has_failed = fleet[-1] <= then
            assert has_failed.mean() < 0.053 + 4 * math.sqrt(0.05 / len(has_failed))
            failures += has_failed.sum()
            systems += len(has_failed)
            survivors = fleet[:, ~has_failed]
            codes = 2 ** np.arange(5) @ (survivors <= then)
            for code in np.flatnonzero(np.bincount(codes) >= 1000):
                group = survivors[:, codes == code]
                seen = np.flatnonzero(group[:, 0] <= then)
                next_fleets.append((graph.inspected(then, seen), then, group))
        assert 0.04 < failures / systems <= 0.05
        fleets = next_fleets


@pytest.mark.parametrize(
    ("history", "candidate", "age"),
    [
        ([{"at": 20}], {"liner": True}, 20),
        ([{"at": 20, "bought": ["liner"]}], {}, 20),
        ([{"at": 8, "bought": "Liner"}, {"at": 20}], {}, 14),
        ([{"at": 0, "bought": ["liner"]}, {"at": 20}], {}, 10),
    ],
)
def test_an_upgrade_slows_only_what_comes_after_it(history, candidate, age):
    problem = inspection(CHAIN[1:], start="worn", upgrades=LINER, history=history)
    life = stats.weibull_min(3, scale=30)
    quantile = life.isf(0.95 * life.sf(age)) - age
    mean = integrate.quad(life.sf, age, 200)[0] / life.sf(age)
    assert_estimates(problem, 2 * quantile, 2 * mean, candidate)


def test_a_dead_end_tells_how_long_ago_its_state_was_entered():
    rows = [*CHAIN, ("worn", "stained", 15, 5)]
    times = [
        Study(inspection(rows, history=[{"at": 26, "reached": seen}])).evaluate().metrics
        for seen in (["worn", "stained"], ["worn"])
    ]
    assert times[0]["inspection_time"] < 0.5 * times[1]["inspection_time"]


def test_a_history_beyond_exact_sampling_gets_the_worst_ages(monkeypatch):
    monkeypatch.setattr(arrivals, "_MOST_EDGES", 0)
    rows = [*CHAIN, ("worn", "failed", 300, 0.5)]
    problem = inspection(rows, history=[{"at": 21, "reached": ["worn"]}])
    result = Study(problem).run()
    time = result.best.metrics["inspection_time"]
    hazard = ((21 + time) / 30) ** 3 - (21 / 30) ** 3 + (time / 300) ** 0.5
    assert 0.047 < -math.expm1(-hazard) < 0.0505
    assert any("worst age" in note for note in result.notes)
    assert result.explanation.tables["times"][0]["upper bound"] is None
    with pytest.raises(InputError, match="'sample-bound' still gives"):
        Study(problem, evaluator="path-simulation")


def test_the_schedule_agrees_with_a_study_of_each_history():
    rows = [*CHAIN, ("new", "bent", 1e5, 2), ("bent", "failed", 50, 1)]
    result = Study(inspection(rows, history=[{"at": 10}])).run()
    schedule = result.explanation.tables["schedule"]
    quiet = [row for row in schedule if row["finds"] == "nothing new"]
    found = {frozenset(row["finds"].split("; ")): row for row in schedule[len(quiet) :]}
    assert set(found) == set(map(frozenset, [["worn"], ["bent"], ["worn", "bent"]]))
    coming = quiet[0]["at"]
    assert coming == pytest.approx(10 + result.best.metrics["inspection_time"], rel=1e-3)
    assert [row["at"] for row in quiet[1:]] == [row["next at"] for row in quiet[:-1]]
    for row in quiet[:2]:
        chance = math.exp((10 / 40) ** 2 - (row["at"] / 40) ** 2)
        assert abs(row["chance"] - chance) < 4 * row["stderr"]
    chances = [row["chance"] or 0 for row in schedule if row["inspection"] == 1]
    assert sum(chances) == pytest.approx(0.95, abs=0.005)

    histories = [([{"at": coming, "reached": list(seen)}], row) for seen, row in found.items()]
    histories.append(([{"at": row["at"]} for row in quiet[:3]], quiet[2]))
    for history, row in histories:
        metrics = Study(inspection(rows, history=[{"at": 10}, *history])).evaluate().metrics
        assert row["next interval"] == pytest.approx(metrics["inspection_time"], rel=0.06)
    assert "of the inspection at 10 (" in result.explanation.summary
    assert result.explanation.charts[-1].name == "schedule"


def test_times_take_units_and_names_any_case():
    history = [{"at": "2 years", "reached": ["Worn", "new"]}]
    typed = inspection(history=history, time_unit="months")
    plain = inspection(history=[{"at": 24, "reached": "worn"}], time_unit="months")
    assert Study(typed).evaluate().metrics == Study(plain).evaluate().metrics


def test_records_and_uncertain_inputs_with_a_history():
    ages = 30 * np.random.default_rng(1).weibull(3, 300)
    records = [{"from": "worn", "to": "failed", "age": age, "event": "failed"} for age in ages]
    problem = inspection([CHAIN[0], ("worn", "failed", None, None)], records=records, history=WORN)
    result = Study(
        problem,
        evaluator={"samples": 10_000},
        uncertain={"history.1.at": {"low": 22, "high": 30}},
        budget={"draws": 32},
    ).run()
    stated = Study(inspection(history=WORN)).evaluate().metrics["inspection_time"]
    assert result.best.metrics["inspection_time"] == pytest.approx(stated, rel=0.25)
    assert result.robustness["inputs"] == 2
    assert result.robustness["failed"] == 0
    assert result.explanation.summary.endswith("if the lives are as fitted.")


@pytest.mark.parametrize(
    "evaluator",
    ["distribution-bound", "lp-bound", {"name": "path-simulation", "rule": "quickest-next"}],
)
def test_evaluators_that_cannot_take_a_history_say_so(evaluator):
    with pytest.raises(InputError, match="cannot take a `history`"):
        Study(inspection(history=WORN), evaluator=evaluator)


@pytest.mark.parametrize("method", [LowerBound, UpperBound, lp_bounds, solve_lp, shortest_route])
def test_functions_that_cannot_take_a_history_say_so(method):
    with pytest.raises(InputError, match="history"):
        method(graph_of([(0, 1, 1, 1)]).inspected(1))


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([{"at": 5, "reached": ["wron"]}], "entry 1: .* no state 'wron'. Did you mean 'worn'"),
        ([{"at": 5, "reached": ["worn", "failed"]}], "'failed' is a failed state"),
        ([{"at": 5, "reached": ["cracked"]}], r"'cracked' cannot have been .* \('worn'\)"),
        ([*WORN, {"at": 30}], "entry 2: 'worn' had been reached at 26, but is missing at 30"),
        ([*WORN, *WORN], "entry 2: `at` must be above 26"),
        ([{"at": 5}, {"at": 0}], "in order"),
        ([{"at": 0, "reached": ["worn"]}], "At 0, no state but 'new'"),
        ([{"at": -1}], "at"),
        ([{"at": 5, "bought": ["linr"]}], "no upgrade 'linr'. Did you mean 'liner'"),
        ([{"at": at, "bought": ["liner"]} for at in (1, 2)], "bought twice"),
    ],
)
def test_an_impossible_history_is_refused(history, message):
    rows = [*CHAIN, ("worn", "cracked", 9, 1), ("cracked", "failed", 9, 1)]
    with pytest.raises(InputError, match=message):
        inspection(rows, upgrades=LINER, history=history)
