"""Precedence, progress and rigs, against brute force and a simulation of events."""

import itertools
import math

import numpy as np
import pytest

from ramsopt import InputError, Permutation, Study
from ramsopt_plugins.benter import Benter, ReversePlackettLuce
from ramsopt_problems.growth import ReliabilityGrowth

BEST = [f"T{task}" for task in "348169572"]
BOTH = ["expected_cost", "expected_duration"]
RATE = 0.02


def tables(seed, tasks, concerns=5, density=0.25):
    """Durations are tenths, so that tasks often end together, and some are 0."""
    rng = np.random.default_rng(seed)
    names = [f"T{task}" for task in range(tasks)]
    hidden_order = rng.permutation(names).tolist()
    after = [
        [other for other in hidden_order[: hidden_order.index(name)] if rng.random() < density]
        for name in names
    ]
    finds = rng.choice([0, 0.2, 0.35, 0.6], (tasks, concerns))
    return {
        "tasks": {
            "task": names,
            "cost": rng.uniform(1, 50, tasks),
            "duration": rng.integers(0, 5, tasks) / 10,
            "after": [";".join(earlier) for earlier in after],
        },
        "concerns": {
            "concern": [f"C{concern}" for concern in range(concerns)],
            "probability": rng.uniform(0.2, 0.8, concerns),
            "failure_rate": [RATE] * concerns,
            **dict(zip(names, finds, strict=True)),
        },
    }


def build(given, **options):
    """At most one fault may be left."""
    return ReliabilityGrowth(**given, mission_time=7, target=0.8, **options)


def target_chance(concerns, ended):
    unfound = concerns["probability"] * math.prod(1 - concerns[f"T{task}"] for task in ended)
    return (1 - unfound).prod() * (1 + (unfound / (1 - unfound)).sum())


def simulate(given, order, rigs):
    """The expected cost and duration, from a clock that ticks in tenths."""
    tasks = given["tasks"]
    waiting = list(order)
    ends = {}
    expected = np.zeros(2)
    stopped = 0
    for now in itertools.count():
        started_before = set(ends)
        while waiting and sum(end > now for end in ends.values()) < rigs:
            needed = [int(name[1:]) for name in tasks["after"][waiting[0]].split(";") if name]
            if any(ends[task] > now for task in needed):
                break
            task = waiting.pop(0)
            ends[task] = now + round(10 * tasks["duration"][task])
        ended = {task for task, end in ends.items() if end <= now}
        if now in ends.values():
            is_last = len(ended) == len(order)
            met = 1 if is_last else target_chance(given["concerns"], ended)
            paid = tasks["cost"][list(started_before | ended)].sum()
            expected += (met - stopped) * np.array([paid, now / 10])
            stopped = met
            if is_last:
                return expected


def test_reference_values(example, tmp_path):
    path = example("growth")
    for rigs, values in [(2, [109.7500882, 35.39876442]), (3, [113.7344827, 27.96841840])]:
        metrics = Study.from_file(path, {"problem.rigs": rigs}).evaluate(BEST).metrics
        assert [metrics[name] for name in BOTH] == pytest.approx(values, rel=1e-9)
    result = Study.from_file(path, {"problem.done": ["T3", "T4"]}).run()
    assert result.best.metrics["target_probability"] == pytest.approx(0.3051392743, rel=1e-9)

    lines = (path.parent / "tasks.csv").read_text().split()
    tasks = tmp_path / "tasks.csv"
    after = ["Predecessor", "", "", "T2", "T5; T7", "-", "none", "0", "", ""]
    tasks.write_text("\n".join(map(",".join, zip(lines, after, strict=True))))
    result = Study.from_file(path, {"problem.tasks": str(tasks)}).run()
    assert (result.optimizer, result.status) == ("subset-dp", "optimal")
    assert result.best.metrics["utility"] == pytest.approx(0.4931251975, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_rigs_equal_a_simulation_of_events(seed):
    given = tables(seed, 7, density=seed % 2 / 4)
    rigs = [2, 3, 9][seed % 3]
    problem = build(given, rigs=rigs)
    orders = problem.space.sample(15, np.random.default_rng(seed))
    values = problem.compute(orders)
    expected = [simulate(given, order, rigs) for order in orders.tolist()]
    assert np.column_stack([values[name] for name in BOTH]) == pytest.approx(np.array(expected))
    assert problem.compute(problem.canonical(orders))["utility"] == pytest.approx(values["utility"])


@pytest.mark.parametrize("objectives", [["utility"], BOTH])
def test_benter_on_rigs_is_corrected_and_reaches_every_distinct_plan(objectives):
    problem = build(tables(2, 4, density=0), rigs=2)
    result = Study(problem, optimizer="surrogate", surrogate="benter", objectives=objectives).run()
    assert "benter + gaussian-process" in result.findings["optimizer"].summary
    assert result.best.metrics == Study(problem, objectives=objectives).run().best.metrics


@pytest.mark.parametrize("evaluator", ["direct", "normal-approximation"])
@pytest.mark.parametrize("seed", range(4))
def test_the_table_of_a_plan_on_rigs_adds_up(seed, evaluator):
    given = tables(seed, 6)
    result = Study(build(given, rigs=2), evaluator=evaluator).run()
    assert result.status == "optimal"
    assert any("best list order" in note for note in result.notes)
    assert "gantt" in result.charts
    table = result.explanation.tables["sequence"]
    costs = dict(zip(given["tasks"]["task"], given["tasks"]["cost"], strict=True))
    paid = sum(line["chance it is needed"] * costs[line["task"]] for line in table)
    assert paid == pytest.approx(result.best.metrics["expected_cost"])
    for rig in (1, 2):
        on_rig = [line for line in table if line["rig"] == rig]
        assert all(a["running duration"] <= b["start"] for a, b in itertools.pairwise(on_rig))


@pytest.mark.parametrize("objectives", [["utility"], BOTH])
def test_auto_on_rigs_starts_from_the_serial_optimum_and_proves_nothing(objectives):
    given = tables(3, 11, density=0.05)
    serial = Study(build(given), objectives=objectives).run()
    result = Study(build(given, rigs=2), objectives=objectives, budget={"evaluations": 200}).run()
    assert (result.optimizer, result.status) == ("serial-first", "finished")
    starts = np.array([result.task.space.encode(each.candidate) for each in serial.front])
    assert (result.task.history.find(starts) >= 0).all()
    with pytest.raises(InputError, match="does not decompose"):
        Study(build(given, rigs=2), optimizer="subset-dp")


@pytest.mark.parametrize("evaluator", ["direct", "normal-approximation"])
@pytest.mark.parametrize("objectives", [["utility"], BOTH])
@pytest.mark.parametrize("seed", range(6))
def test_proofs_under_precedence_equal_brute_force(seed, objectives, evaluator):
    given = tables(seed, 7)
    first = given["tasks"]["task"][given["tasks"]["after"].index("")]
    problem = build(given, done=[first] * (seed % 2))
    fronts = []
    for optimizer in ["exhaustive", "subset-dp"]:
        result = Study(
            problem, optimizer=optimizer, evaluator=evaluator, objectives=objectives
        ).run()
        assert result.status == "optimal"
        fronts.append(
            np.array([[one.metrics[name] for name in objectives] for one in result.front])
        )
    gaps = abs(fronts[0][:, None] - fronts[1]).max(axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-11


@pytest.mark.parametrize("count", [40, 63, 64, 70])
def test_long_chains_are_proved(count):
    given = tables(count, count)
    given["tasks"]["after"] = ["", "", "", *(f"T{task}" for task in range(2, count - 1))]
    problem = build(given)
    result = Study(problem).run()
    assert (result.optimizer, result.status) == ("subset-dp", "optimal")
    utilities = problem.compute(np.array(list(problem.space.enumerate())))["utility"]
    assert result.best.metrics["utility"] == pytest.approx(utilities.max(), abs=1e-12)


@pytest.mark.parametrize("objectives", [["utility"], BOTH])
def test_the_beam_keeps_to_precedence(objectives):
    problem = build(tables(0, 14, density=0.12))
    beam = {"name": "subset-beam", "effort": 0.5}
    found = Study(problem, optimizer=beam, objectives=objectives).run()
    proved = Study(problem, objectives=objectives).run()
    ends = [min(one.metrics[objectives[0]] for one in each.front) for each in (found, proved)]
    assert ends[0] == pytest.approx(ends[1], rel=1e-3)


@pytest.mark.parametrize("model", [Benter, ReversePlackettLuce])
@pytest.mark.parametrize("count", [6, 18])
def test_ranking_models_propose_the_best_valid_orders(model, count):
    rng = np.random.default_rng(0)
    space = Permutation(range(count), {0: [5], 1: [0, 4]})
    orders = space.sample(60, rng)
    surrogate = model()
    surrogate.fit(space, orders, orders @ rng.random(count), rng)
    proposed = surrogate.propose(20)
    assert space.contains(np.concatenate([proposed, surrogate.sample(20, rng)])).all()
    if count == 6:
        scores = np.sort(surrogate.score(np.array(list(space.enumerate()))))
        assert surrogate.score(proposed) == pytest.approx(scores[::-1][:20])


def test_progress_equals_conditioning_on_every_fault():
    given = tables(1, 3, density=0)
    tasks = given["tasks"]
    concerns = given["concerns"]
    concerns["T0"][0] = 0.5
    # The chances that T0 finds C0 alone, and that the target is then met after T1 too.
    seen = met = 0
    for faults in itertools.product([0, 1], repeat=4):
        prior = concerns["probability"][1:]
        weight = np.where(faults, prior * (1 - concerns["T0"][1:]), 1 - prior).prod()
        seen += weight
        for finds in itertools.product([0, 1], repeat=4):
            chance = np.where(finds, concerns["T1"][1:], 1 - concerns["T1"][1:]).prod()
            met += weight * chance * (np.greater(faults, finds).sum() <= 1)
    metrics = Study(build(given, done=["T0"], found=["C0"])).evaluate(["T1", "T2"]).metrics
    chances = [1, 1, 1 - met / seen]
    assert [metrics[name] for name in BOTH] == pytest.approx(
        [chances @ tasks["cost"], chances @ tasks["duration"]]
    )
    spending = np.array([tasks["cost"], tasks["duration"]])
    early_utility = np.mean(1 - (spending[:, :2].sum(axis=1) / spending.sum(axis=1)) ** 2)
    assert metrics["utility"] == pytest.approx(met / seen * early_utility)


def small(after=("", "a", ""), names=("a", "b", "c"), **options):
    finds = dict(zip(names, [[0.5, 0, 0.5, 0], [0, 0.5, 0, 0], [0, 0, 0, 1]], strict=True))
    concerns = {"concern": [*"wxyz"], "probability": [0.5, 0.5, 0, 1], "failure_rate": [RATE] * 4}
    tasks = {"task": names, "cost": [1, 2, 3], "duration": [1, 2, 3], "after": after}
    return build({"tasks": tasks, "concerns": concerns | finds}, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"after": ["b", "c", "a"]}, "cycle: a after b after c after a"),
        ({"after": ["", "a; d", ""]}, "column 'after': 'a; d' names 'd', which is no task"),
        ({"done": ["d"]}, "problem.done: there is no task 'd'"),
        ({"done": ["a", "A"]}, "'a' is listed twice"),
        ({"done": ["b"]}, "its predecessor 'a' is not"),
        ({"done": [*"abc"], "found": ["z"]}, "none is left"),
        ({"found": ["w"]}, "no task that is done could have found 'w'"),
        ({"done": ["a"], "found": ["x"]}, "no task that is done could have found 'x'"),
        ({"done": ["a"], "found": ["y"]}, "its probability is 0"),
        ({"done": ["c"]}, "'z' is certainly a fault"),
        ({"rigs": 0}, "rigs"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(InputError, match=message):
        small(**options)


def test_names_may_be_numbers_or_hold_separators():
    assert small(["", "", "1, 2"], ["1", "2", "3"]).space.size == 2
    assert small([None, 1, 2.0], ["1", "2", "3"], done=[1]).space.items == ("2", "3")
    assert small(["", "", "hot, wet;Cold"], ["hot, wet", "cold", "c"]).space.size == 2


def three_tasks(**columns):
    tasks = {"task": ["shake", "heat", "wet"], "cost": [10, 10, 10], "duration": [2, 2, 2]}
    seal = {"concern": "seal", "probability": 0.9, "failure_rate": 1}
    return {"tasks": tasks | columns, "concerns": [seal | {"shake": 0.9, "heat": 0.1, "wet": 0.8}]}


def test_links_as_a_project_plan_writes_them():
    plan = three_tasks(ID=[1, 2, 3], Predecessors=["2FS,3.0", "", "2"])
    assert Study(build(plan)).run().best.candidate == ["heat", "wet", "shake"]
    with pytest.raises(InputError, match="Only finish to start"):
        build(three_tasks(ID=[1, 2, 3], Predecessors=["2SS", "", ""]))


def test_links_and_finish_dates_under_other_headers_are_not_dropped():
    with pytest.raises(InputError, match="'Held up by' names other tasks"):
        build(three_tasks(**{"Held up by": ["heat; wet", "", ""]}))
    with pytest.raises(InputError, match=r"under problem\.done"):
        build(three_tasks(**{"Actual finish": ["2026-03-01", "NA", "NA"]}))


def test_with_no_utility_left_the_cheapest_and_quickest_order_wins():
    problem = build(three_tasks(), done=["shake"], max_cost=20, max_duration=4)
    assert Study(problem).run().best.candidate == ["wet", "heat"]


def test_the_advice_is_to_stop_once_the_target_is_met():
    result = Study(build(three_tasks(), done=["shake"], found=["seal"])).run()
    assert result.explanation.summary.startswith("stop, as the target is met")


def test_elapsed_replaces_the_sum_of_the_durations():
    problem = build(three_tasks(), done=["shake", "heat"], rigs=2, elapsed=2)
    assert Study(problem).evaluate().metrics["expected_duration"] == pytest.approx(4)


def test_the_advice_says_when_fewer_rigs_are_better():
    result = Study(build(three_tasks(), rigs=3)).run()
    assert "using fewer rigs is better" in result.explanation.summary


def test_a_plan_uses_no_more_rigs_than_it_needs():
    result = Study(build(three_tasks(after=["", "shake", "heat"]), rigs=3)).run()
    assert {line["rig"] for line in result.explanation.tables["sequence"]} == {1}
