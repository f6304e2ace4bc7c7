"""The optimizer `modules`, on trees with closed-form curves, against enumeration."""

import dataclasses

import moocore
import numpy as np
import pytest

from ramsopt import Integer, Metric, Problem, Study, Variables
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
@pytest.mark.parametrize("seed", range(50))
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
