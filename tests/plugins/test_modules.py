"""The optimizer `modules`, on trees with closed-form curves, against enumeration."""

import dataclasses

import moocore
import numpy as np
import pytest

from ramsopt import InputError, Integer, Metric, PluginError, Problem, Study, Variables
from ramsopt_plugins.modules import (
    Cheapest,
    Decomposition,
    Least,
    Module,
    Parallel,
    Product,
    Ratio,
    Series,
    Sum,
)

METRICS = (
    Metric("cost", "min"),
    Metric("weight", "min"),
    Metric("availability", "max", probability=True),
    Metric("downtime", "min", probability=True),
    Metric("first", "max", probability=True),
    Metric("worst", "max", probability=True),
    Metric("quick", "max", probability=True),
)


class Tree(Problem):
    """Random modules in a random tree. `compute` multiplies probabilities, and shares no code."""

    metrics = METRICS

    def __init__(self, seed, size, *, nested=True, awkward=True, points=None, options=(2, 5)):
        super().__init__()
        rng = np.random.default_rng(seed)
        points = points or rng.choice([1, 3, 8])
        self.weights = rng.dirichlet(np.ones(points))
        style = rng.choice(["repairable", "wearing", "arbitrary"]) if awkward else "repairable"
        is_round = awkward and rng.random() < 0.5
        self.leaves = []
        for column in range(size):
            if awkward and column and rng.random() < 0.2:
                self.leaves.append(dataclasses.replace(self.leaves[-1], columns=[column]))
                continue
            count = rng.integers(*options)
            down = _curves(rng, style, count, points)
            sums = {key: rng.uniform(1, 9, count) for key in ("cost", "weight", "failures")}
            sums["cost"] = np.sort(sums["cost"])
            down = down[np.argsort(-down.mean(axis=1))]
            if is_round:
                sums = {key: values.round() / 10 for key, values in sums.items()}
            if awkward:
                down[rng.random(count) < 0.08] = 1
                down[rng.random(count) < 0.05] = 0
                sums["cost"][rng.random(count) < 0.1] = 0
                sums["failures"][rng.random(count) < 0.4] = 0
            sums["quick"] = sums["failures"] * rng.random(count)
            choices = np.arange(count)[:, None]
            self.leaves.append(Module([column], choices, sums, {"top": 1 - down}, {"top": down}))
        self.space = Variables(
            {f"m{n}": Integer(0, len(leaf.options) - 1) for n, leaf in enumerate(self.leaves)}
        )
        self.root = _nested(rng, self.leaves) if nested else Series(self.leaves)

    def compute(self, batch):
        batch = batch.astype(int)

        def total(key):
            return sum(leaf.sums[key][batch[:, leaf.columns[0]]] for leaf in self.leaves)

        def up_and_down(node):
            if isinstance(node, Module):
                down = node.down["top"][batch[:, node.columns[0]]]
                return 1 - down, down
            side = isinstance(node, Parallel)
            product, complement = 1, 0
            for child in map(up_and_down, node.children):
                complement = complement + product * child[1 - side]
                product = product * child[side]
            return (complement, product) if side else (product, complement)

        up, down = up_and_down(self.root)
        failures = total("failures")
        return {
            "cost": total("cost") + 3,
            "weight": total("weight"),
            "availability": up @ self.weights,
            "downtime": down @ self.weights,
            "first": up[:, 0],
            "worst": up[:, :3].min(axis=1),
            "quick": np.where(failures > 0, total("quick") / np.maximum(failures, 1e-9), 1),
        }

    def why_not_modular(self, metrics):
        return None

    def modules(self, metrics):
        single = [Product("top", weights) for weights in np.eye(len(self.weights))[:3]]
        forms = {
            "cost": Sum("cost", 3),
            "weight": Sum("weight"),
            "availability": Product("top", self.weights),
            "downtime": Product("top", self.weights, complement=True),
            "first": single[0],
            "worst": Least(single),
            "quick": Ratio("quick", "failures"),
        }
        return Decomposition(self.root, forms, accuracy=1e-12, seconds=1e-5)

    def everything(self):
        counts = [len(leaf.options) for leaf in self.leaves]
        values = self.compute(np.indices(counts).reshape(len(counts), -1).T)
        return np.column_stack([values[metric.name] for metric in METRICS])


class Unlisted(Tree):
    """Lists one option of each module, and gives the others only when they are cheapest."""

    def modules(self, metrics):
        def first(figures):
            return {key: values[:1] for key, values in figures.items()}

        listed = [
            Module(leaf.columns, leaf.options[:1], *map(first, (leaf.sums, leaf.up, leaf.down)))
            for leaf in self.leaves
        ]
        whole = super().modules(metrics)
        return dataclasses.replace(
            whole, root=Series(listed), listing="some", cheapest=self.cheapest
        )

    def cheapest(self, prices, rewards):
        picks = []
        for leaf in self.leaves:
            costs = np.zeros(len(leaf.options))
            costs += sum(price * leaf.sums[key] for key, price in prices.items())
            for key, reward in rewards.items():
                costs -= np.log(np.maximum(leaf.up[key], 1e-300)) @ reward
            picks.append(costs.argmin())

        def chosen(side):
            tables = [getattr(leaf, side) for leaf in self.leaves]
            pairs = list(zip(tables, picks, strict=True))
            return {key: np.array([table[key][pick] for table, pick in pairs]) for key in tables[0]}

        return Cheapest(np.array(picks), chosen("sums"), chosen("up"), chosen("down"))


def _curves(rng, style, count, points):
    times = np.linspace(0.02, 1, points)
    scales = 10 ** rng.uniform(-3.5, -2, (count, 1))
    if style == "repairable":
        return scales * -np.expm1(-times * rng.uniform(5, 80, (count, 1)))
    if style == "wearing":
        return -np.expm1(-50 * scales * times ** rng.uniform(0.5, 3, (count, 1)))
    return np.where(rng.random((count, points)) < 0.05, 1, rng.random((count, points)) ** 3)


def _nested(rng, leaves):
    if len(leaves) == 1:
        return leaves[0]
    cuts = np.sort(rng.choice(np.arange(1, len(leaves)), rng.integers(1, len(leaves)), False))
    groups = np.split(np.arange(len(leaves)), cuts[:3])
    kind = Series if rng.random() < 0.6 else Parallel
    return kind([_nested(rng, [leaves[each] for each in group]) for group in groups])


def random_goal(seed, everything, objectives):
    """Limits that some design meets exactly, now and then against the metric's direction."""
    rng = np.random.default_rng(seed)
    names = [metric.name for metric in METRICS]
    limits = {}
    for column in rng.choice(len(names), rng.integers(0, 4), replace=False):
        is_against = names[column] != "worst" and rng.random() < 0.15
        side = "max" if (METRICS[column].direction == "min") != is_against else "min"
        limits[names[column]] = {side: float(rng.choice(everything[:, column]))}
    chosen = [names[column] for column in rng.choice(len(names), objectives, replace=False)]
    return {"objectives": chosen, "constraints": limits}


def true_front(goal, everything):
    losses = goal.losses(everything)[goal.violation(everything) == 0]
    return losses[moocore.is_nondominated(losses)] if len(losses) > 1 else losses


def front_losses(result):
    return result.task.feedback(result.front_positions).losses


def assert_covers(found, truth, allowance=0):
    slack = allowance + 1e-10 * np.minimum(abs(truth), abs(1 + truth)) + 1e-13 * abs(truth)
    is_matched = (found[None] <= (truth + slack)[:, None]).all(axis=2).any(axis=1)
    assert is_matched.all()


def assert_claims_are_true(result, everything):
    truth = true_front(result.task.goal, everything)
    if result.complete:
        assert bool(result.front) == bool(len(truth))
        if len(truth):
            assert_covers(front_losses(result), truth)
    elif result.front:
        certificate = result.findings["optimizer"].data["certificate"]
        figures = certificate["objectives"].values()
        for gauge, each, least in zip(
            result.task.goal.objective_gauges, figures, truth.min(axis=0), strict=True
        ):
            assert gauge.sign * each["bound"] <= least + 1e-14
        if truth.shape[1] > 1 and certificate["gap"] is not None:
            allowance = np.array([each["allowance"] for each in figures])
            assert_covers(front_losses(result), truth, allowance)


@pytest.mark.parametrize("objectives", [1, 2, 3])
@pytest.mark.parametrize("seed", [*range(50), 472, 496])  # In the last two, all are on the front.
def test_the_proof_equals_enumeration(seed, objectives):
    problem = Tree(seed, size=1 + seed % 8, nested=seed % 3 > 0)
    everything = problem.everything()
    goal = random_goal([seed, objectives], everything, objectives)
    result = Study(problem, optimizer="modules", **goal).run()
    assert result.complete
    assert result.front or result.nearest_misses
    assert_claims_are_true(result, everything)


@pytest.mark.parametrize("objectives", [1, 2, 3])
@pytest.mark.parametrize("seed", range(25))
def test_the_gap_is_true_when_the_effort_is_too_small(seed, objectives):
    problem = Tree(seed, size=8, nested=seed % 2, awkward=seed % 3 == 0, options=(3, 6))
    everything = problem.everything()
    goal = random_goal([seed, objectives], everything, objectives)
    optimizer = {"name": "modules", "effort": [1e-6, 3e-3][seed % 5 < 2]}
    assert_claims_are_true(Study(problem, optimizer=optimizer, **goal).run(), everything)


@pytest.mark.parametrize("seed", range(8))
def test_the_gap_of_a_worst_part_is_true(seed):
    problem = Tree(seed, size=8, nested=seed % 4 == 0, awkward=seed % 3 == 0, options=(3, 6))
    everything = problem.everything()
    limits = {"cost": {"max": float(np.quantile(everything[:, 0], 0.3))}}
    optimizer = {"name": "modules", "effort": 1e-3}
    study = Study(problem, optimizer=optimizer, objectives=["worst"], constraints=limits)
    assert_claims_are_true(study.run(), everything)


@pytest.mark.parametrize(
    ("objectives", "limited"),
    [
        (["availability"], ["cost"]),
        (["cost"], ["availability", "weight"]),
        (["cost"], ["worst"]),
        (["worst"], ["cost", "weight"]),
        (["cost", "first"], ["weight"]),
        (["cost", "availability"], ["cost"]),
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_the_gap_is_true_for_options_that_are_priced_on_demand(seed, objectives, limited):
    problem = Unlisted(seed, size=7, nested=False, awkward=seed % 2, points=3)
    everything = problem.everything()
    values = everything[np.random.default_rng(seed).integers(len(everything))]
    limits = {
        metric.name: {"max" if metric.direction == "min" else "min": float(value)}
        for metric, value in zip(METRICS, values, strict=True)
        if metric.name in limited
    }
    result = Study(problem, optimizer="modules", objectives=objectives, constraints=limits).run()
    assert result.status == "finished"
    assert_claims_are_true(result, everything)


def test_a_large_front_is_bounded_by_its_hull():
    problem = Tree(3, size=60, nested=False, awkward=False, points=8)
    goal = {"objectives": ["cost", "availability"]}
    whole = Study(problem, **goal).run()
    assert (whole.optimizer, whole.status) == ("modules", "optimal")
    result = Study(problem, optimizer={"name": "modules", "effort": 0.08}, **goal).run()
    certificate = result.findings["optimizer"].data["certificate"]
    allowance = np.array([each["allowance"] for each in certificate["objectives"].values()])
    assert result.status == "finished"
    assert 0 < certificate["gap"] < 0.1
    assert_covers(front_losses(result), front_losses(whole), allowance)


def test_a_small_budget_thins_the_front_and_names_the_budget_for_a_proof():
    problem = Tree(0, size=9, nested=False, awkward=False)
    goal = {"objectives": ["cost", "availability"]}
    result = Study(problem, budget={"evaluations": 12}, **goal).run()
    assert result.status == "finished"
    assert_claims_are_true(result, problem.everything())
    needed = int(result.findings["optimizer"].summary.split()[-1].rstrip("."))
    assert Study(problem, budget={"evaluations": needed}, **goal).run().status == "optimal"


def test_a_short_time_still_gives_true_claims():
    problem = Tree(1, size=9, awkward=False)
    study = Study(problem, objectives=["cost", "availability"], budget={"seconds": 0.02})
    result = study.run()
    if "optimizer" in result.findings:
        assert_claims_are_true(result, problem.everything())


def test_limits_that_no_design_meets_are_proved_so():
    problem = Tree(2, size=30, nested=False, awkward=False)
    cheapest = Study(problem, objectives=["cost"]).run().best.metrics
    limits = {"cost": {"max": cheapest["cost"] + 10}}
    lightest = Study(problem, objectives=["weight"], constraints=limits).run().best.metrics
    limits["weight"] = {"max": lightest["weight"] - 1e-6}
    result = Study(problem, objectives=["availability"], constraints=limits).run()
    assert (result.status, result.complete) == ("infeasible", True)
    assert result.nearest_misses


class Skewed(Tree):
    """The evaluator's cost is higher than the modules' by a share."""

    def __init__(self, skew):
        super().__init__(4, size=6, nested=False, awkward=False)
        self.skew = skew

    def compute(self, batch):
        values = super().compute(batch)
        return values | {"cost": values["cost"] * (1 + self.skew)}

    def modules(self, metrics):
        return dataclasses.replace(super().modules(metrics), accuracy=1e-6)


def test_figures_that_differ_from_the_evaluator_void_all_claims():
    result = Study(Skewed(1e-3), optimizer="modules", objectives=["cost", "availability"]).run()
    assert result.status == "finished"
    assert not result.findings["optimizer"].guarantee
    assert any("cost differs from what the problem's modules give" in n for n in result.notes)


def test_a_design_that_rounds_to_the_wrong_side_of_a_limit_gives_way_to_the_next():
    front = Study(Skewed(0), optimizer="modules", objectives=["cost", "availability"]).run().front
    limits = {"cost": {"max": front[5].metrics["cost"]}}
    goal = {"objectives": ["availability"], "constraints": limits}
    result = Study(Skewed(5e-7), optimizer="modules", **goal).run()
    assert (result.status, result.best.candidate) == ("optimal", front[4].candidate)


class Changed(Tree):
    def __init__(self, **changes):
        super().__init__(5, size=5, nested=False, awkward=False)
        self.changes = changes

    def modules(self, metrics):
        return dataclasses.replace(super().modules(metrics), **self.changes)


@pytest.mark.parametrize(
    ("listing", "side", "status"),
    [
        ("efficient", "max", "optimal"),
        ("efficient", "min", "finished"),
        ("some", "max", "finished"),
    ],
)
def test_an_incomplete_list_proves_nothing(listing, side, status):
    goal = {"objectives": ["availability"], "constraints": {"cost": {side: 28}}}
    result = Study(Changed(listing=listing), optimizer="modules", **goal).run()
    assert result.status == status
    assert not result.findings["optimizer"].guarantee


@pytest.mark.parametrize(
    ("module", "fault"),
    [
        (Module([0], np.zeros((0, 1))), "have the shape"),
        (Module([0], np.zeros((2, 1)), {"cost": np.array([1, np.nan])}), "a finite number"),
        (Module([0], np.zeros((1, 1)), up={"top": np.ones((1, 1))}), "`up` and `down`"),
        (Module([0, 0], np.zeros((1, 2))), "the same column"),
    ],
)
def test_modules_that_break_the_contract_are_refused(module, fault):
    study = Study(Changed(root=module), optimizer="modules", objectives=["cost", "availability"])
    with pytest.raises(PluginError, match=fault):
        study.run()


def test_an_evaluator_that_ignores_the_model_does_not_fit():
    problem = Tree(0, size=12, awkward=False)
    settings = {"evaluator": {"name": "function", "function": lambda _: 1}, "objectives": ["cost"]}
    assert Study(problem, **settings).optimizer.name == "hybrid"
    with pytest.raises(InputError, match="say nothing about the values from 'function'"):
        Study(problem, optimizer="modules", **settings)


def test_a_run_that_was_stored_under_another_optimizer_is_kept(tmp_path, monkeypatch):
    parts = [
        {"component": f"c{n}", "mtbf": 900 + 70 * n, "mttr": 9, "production_cost": 10 + n}
        for n in range(9)
    ]
    problem = {
        "name": "system-design",
        "components": [part | {"required": 1} for part in parts],
        "gates": {"system": {"any": [part["component"] for part in parts]}},
        "top": "system",
        "horizon": 1000,
        "choose": {"*.quantity": [1, 2, 3]},
    }
    settings = {"objectives": ["cost", "availability"]}
    earlier = {"optimizer": "nsga2", "budget": {"evaluations": 40}}
    first = Study(problem, **earlier, **settings).run(store=tmp_path)
    result = Study(problem, **settings).run(store=tmp_path)
    assert (result.optimizer, result.status) == ("modules", "optimal")
    assert_covers(front_losses(result), front_losses(first), 1e-9)
    monkeypatch.setattr("ramsopt_plugins.ctbn.CtbnExact.measure", None)
    again = Study(problem, **earlier, **settings).run(store=tmp_path)
    assert (again.evaluations, again.failed) == (40, 0)
