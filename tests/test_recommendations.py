"""Whole studies whose answers an engineer has to sign, and slices of two benchmarks."""

import importlib
import itertools
import math
from pathlib import Path

import numpy as np
import pytest

from ramsopt import Study
from ramsopt_plugins.ctbn import InState, Network, Node, OnEntry, Reached, Transition


@pytest.fixture
def benchmark_module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).with_name("benchmarks"))
    return importlib.import_module


@pytest.mark.parametrize(
    ("problem", "count"),
    [
        ("table", 30),
        ("custom", 20),
        ("system-design", 10),
        ("reliability-growth", 20),
        ("stockpile", 6),
        ("inspection", 3),
    ],
)
def test_random_studies_agree_with_exact_arithmetic(benchmark_module, problem, count):
    faults = benchmark_module("decisions").faults
    assert {seed: found for seed in range(count) if (found := faults(problem, seed)[1])} == {}


@pytest.mark.parametrize("events", [2, 200])
def test_the_winners_interval_covers_the_truth(benchmark_module, events):
    shares = benchmark_module("intervals").coverage(events, range(20))
    assert shares.pop("wrongly met") == 0
    assert min(shares.values()) >= 0.85


@pytest.mark.parametrize("events", [0.1, 2, 5, 30])
def test_few_events_give_a_valid_interval(events):
    runs, horizon = 100, 1000
    moves = [Transition("up", "down", events / runs / horizon), Transition("down", "up", 0.1)]
    network = Network([Node("a", ["up", "down"], moves)])
    measures = {
        "down": InState("a"),
        "up": InState({"a": "up"}),
        "failures": OnEntry("a"),
        "by age": OnEntry("a", "age"),
        "ever": Reached("a"),
    }
    truth = network.solve(measures, horizon)
    samples = [network.simulate(measures, horizon, runs=runs, seed=seed) for seed in range(200)]
    for name, value in truth.items():
        covered = [abs(one.values[name] - value) <= 1.96 * one.stderr[name] for one in samples]
        assert np.mean(covered) >= 0.92, name


def system(components, alternatives, **problem):
    def rows(text):
        return [line.split(",") for line in text.split()]

    tables = {"components": rows(components), "alternatives": rows(alternatives)}
    return {"name": "system-design", **tables, **problem}


def test_one_repair_time_leaves_a_front_of_two():
    problem = system(
        "component,mtbf,mttr,production_cost,repair_cost "
        "pump,8000,24,4000,200 motor,2000,24,4000,200 valve,2000,24,4000,500",
        "component,alternative,failure_factor,cost_factor "
        "pump,std,1,1 pump,b,0.8,1.3 pump,c,2.0,3.0 motor,std,1,1 motor,b,1.5,0.9 motor,c,0.3,1.6 "
        "valve,std,1,1 valve,b,1.2,2.0 valve,c,2.0,3.0",
        horizon=87600,
        repair_threshold=48,
        top="all",
        gates={"all": {"any": ["pump", "motor", "valve"]}},
    )
    front = Study(problem).run().front
    figures = [(round(one.metrics["cost"]), round(one.metrics["availability"], 6)) for one in front]
    assert figures == [(42_406, 0.981658), (43_695, 0.982245)]


def test_the_price_of_a_sixth_digit_stands_beside_the_recommendation():
    problem = system(
        "component,mtbf,mttr,production_cost,repair_cost server,100000,4,20000,500",
        "component,alternative,repair_factor,cost_factor server,std,1,1 server,premium,1.1,4",
        horizon=87600,
        repair_threshold=48,
        top="server",
        time_unit="hours",
        currency="USD",
    )
    (step,) = Study(problem).run().steps
    assert step["text"].startswith("+61,314 USD for 0.32 fewer hours down")
    priced = Study(problem, decision={"prices": {"cost": 1, "availability": 4e6}}).run()
    assert priced.best.candidate == {"server": "std"}


def redundant_pair(**problem):
    return system(
        "component,mtbf,mttr,production_cost,repair_cost a,50000,8,1000,100 b,50000,8,1000,100",
        "component,alternative,failure_factor,cost_factor "
        "a,cheap,1,1 a,good,0.1,3 b,cheap,1,1 b,good,0.1,3",
        horizon=43800,
        top="pair",
        gates={"pair": {"all": ["a", "b"]}},
        **problem,
    )


@pytest.mark.parametrize("seed", range(4))
def test_no_event_in_the_sample_meets_no_strict_limit(seed):
    limits = {"unreliability": {"max": 1e-5}}
    parts = {"evaluator": "ctbn-simulation", "objectives": ["cost"], "constraints": limits}
    result = Study(redundant_pair(), **parts, seed=seed).run()
    assert result.best.limits[0]["verdict"] == "undecided"
    assert result.best.interval["unreliability"][1] > 1e-5


def test_only_the_metric_that_needs_it_is_simulated():
    penalty = {"node": "a", "source": "down", "target": "up"}
    functions = {
        "late": {"rewards": [penalty | {"on_transition": "500 * (duration > 24)"}]},
        "total": {"direction": "min", "formula": "cost + late"},
    }
    goal = {"objectives": ["total"], "constraints": {"availability": {"min": 0.99999999}}}
    result = Study(redundant_pair(functions=functions), **goal).run()
    best = result.best
    kinds = {name: basis.kind for name, basis in result.bases.items()}
    assert kinds == {"cost": "exact", "availability": "exact", "total": "estimate"}
    assert (best.candidate, list(best.stderr)) == ({"a": "good", "b": "cheap"}, ["total"])
    assert 1 - best.metrics["availability"] == pytest.approx(0.1 * (8 / 50_000) ** 2, rel=1e-3)
    late = 500 * 0.1 * 43800 / 50_000 * math.exp(-3)
    assert best.metrics["total"] - best.metrics["cost"] == pytest.approx(
        late, abs=3 * best.stderr["total"]
    )
    for solve_exactly, sampled in ((None, 3), (True, 1)):
        named = {"name": "ctbn-simulation", "solve_exactly": solve_exactly}
        study = Study(redundant_pair(functions=functions), evaluator=named, **goal)
        assert len(study.evaluate().stderr) == sampled


def test_a_loose_bound_does_not_pick_the_worse_upgrade():
    layers = [["worn"], ["pits", "crevice", "erosion"], ["thin", "cracked"], ["leak"]]
    web = [edge for pair in itertools.pairwise(layers) for edge in itertools.product(*pair)]
    transitions = [["from", "to", "scale", "shape"], *([*edge, 8, 1.5] for edge in web)]
    transitions += [["new", "worn", 60, 1.5], ["leak", "failed", 60, 1.5]]
    transitions += [["new", "failed", 200, 2]]
    upgrades = {
        name: {"cost": 10, "scale_factor": 2, "slows": [["new", state]]}
        for name, state in (("coating", "worn"), ("guard", "failed"))
    }
    problem = {"name": "inspection", "transitions": transitions, "upgrades": upgrades}
    result = Study(
        problem | {"start": "new", "failed": "failed"},
        objectives=["inspection_time"],
        constraints={"upgrade_cost": {"max": 10}},
    ).run()
    assert (result.best.candidate, result.status) == ({"coating": False, "guard": True}, "finished")
    low, high = result.best.interval["inspection_time"]
    assert low < 44.8 < high
    assert "about 5%" in result.explanation.summary


@pytest.mark.parametrize("seed", range(12))
def test_the_order_of_the_tasks_rows_decides_no_tie(benchmark_module, seed):
    study = benchmark_module("random_studies").growth(np.random.default_rng(seed)).study
    reversed_rows = study["problem"] | {"tasks": study["problem"]["tasks"][::-1]}
    results = [Study(**study | {"problem": one}).run() for one in (study["problem"], reversed_rows)]
    assert results[0].best.candidate == results[1].best.candidate


@pytest.mark.parametrize("name", ["growth", "inspection", "system_design", "table", "custom"])
def test_no_example_ends_in_a_tie(example, name):
    result = Study.from_file(example(name)).run()
    assert not [reason for reason in result.fragile if "ties with" in reason]
