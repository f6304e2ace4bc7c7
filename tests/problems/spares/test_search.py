"""The options that are offered, and the answers, against enumeration and published fronts."""

import csv
import itertools

import numpy as np
import pytest

from ramsopt import Study
from ramsopt_problems.spares import Spares, decomposition, pipelines

PUBLISHED = {
    "barlow-proschan": {"part": "Unit", "demand_rate": "Lam", "turnaround": "TAT", "cost": "C"},
    "five-bases": {
        "site": "Base",
        "part": "LRU",
        "demand_rate": "bLam",
        "local_time": "brT",
        "local_share": "Pbr",
        "shipping_time": "transp",
        "turnaround": "dTAT",
        "cost": "C",
    },
}
BUDGET = 30


def enumerate_within(problem, budget):
    """The metrics of every stock that costs no more than the budget."""
    prices = problem.compute(np.eye(problem.space.width))["cost"]
    stocks = np.zeros((1, 0))
    for column, high in enumerate(problem.space.high):
        stocks = np.array([[*stock, count] for stock in stocks for count in range(int(high) + 1)])
        stocks = stocks[stocks @ prices[: column + 1] <= budget]
    return problem.compute(stocks)


def bound_on(result, metric):
    return result.findings["optimizer"].data["certificate"]["objectives"][metric]["bound"]


@pytest.mark.parametrize("has_budget", [True, False])
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_front_point_for_point(name, has_budget, public_data):
    with (public_data / f"spares/{name}-front.csv").open() as file:
        expected = [(float(row["cost"]), float(row["ebo"])) for row in csv.DictReader(file)]
    parts = {"path": public_data / f"spares/{name}.csv", "columns": PUBLISHED[name]}
    limits = {"cost": {"max": expected[-1][0]}} if has_budget else {}
    result = Study(Spares(parts=parts), optimizer="modules", constraints=limits).run()
    front = sorted((point.metrics["cost"], point.metrics["backorders"]) for point in result.front)
    assert result.status == "optimal"
    assert np.array(front[: len(expected)]) == pytest.approx(np.array(expected), abs=1e-6)


@pytest.mark.parametrize("metric", ["backorders", "fill_rate", "availability"])
@pytest.mark.parametrize(("seed", "parts", "bases"), [(0, 3, 0), (1, 2, 2), (2, 2, 2), (3, 1, 3)])
def test_the_proved_front_equals_enumeration(seed, parts, bases, metric, random_parts):
    problem = Spares(parts=random_parts(seed, parts, bases), systems=6)
    every = enumerate_within(problem, BUDGET)
    sign = 1 if metric == "backorders" else -1
    expected = []
    for cost in np.unique(every["cost"]):
        loss = (sign * every[metric][every["cost"] == cost]).min()
        if not expected or loss < expected[-1][1] - 1e-12:
            expected.append((cost, loss))
    limits = {"cost": {"max": BUDGET}}
    result = Study(problem, optimizer="modules", objectives=["cost", metric], constraints=limits)
    result = result.run()
    front = sorted((point.metrics["cost"], sign * point.metrics[metric]) for point in result.front)
    assert result.status == "optimal"
    assert np.array(front) == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize("lists_all", [True, False])
@pytest.mark.parametrize(
    "metrics",
    [
        ["availability"],
        ["fill_rate"],
        ["worst_availability"],
        ["worst_fill_rate"],
        ["availability@b0", "fill_rate@b1"],
    ],
    ids="+".join,
)
@pytest.mark.parametrize("seed", range(2))
def test_the_cheapest_stock_for_a_target(seed, metrics, lists_all, random_parts, monkeypatch):
    if not lists_all:
        monkeypatch.setattr(decomposition, "_MOST_LISTED", 1)
    problem = Spares(parts=random_parts(seed), systems={"b0": 3, "b1": 8})
    every = enumerate_within(problem, BUDGET)
    witness = np.argmax(np.prod([every[name] for name in metrics], axis=0))
    limits = {name: {"min": 1 - 1.5 * (1 - every[name][witness])} for name in metrics}
    meets_all = np.all([every[name] >= limits[name]["min"] for name in metrics], axis=0)
    least = every["cost"][meets_all].min()
    result = Study(problem, optimizer="modules", objectives=["cost"], constraints=limits).run()
    found = result.best.metrics["cost"]
    if lists_all or metrics == ["fill_rate"]:
        assert (result.status, found) == ("optimal", least)
    else:
        assert result.status == "finished"
        assert bound_on(result, "cost") <= least <= found <= 1.2 * least


@pytest.mark.parametrize("metric", ["availability", "worst_availability", "worst_fill_rate"])
@pytest.mark.parametrize("seed", range(2))
def test_the_bound_at_a_budget_is_true(seed, metric, random_parts, monkeypatch):
    monkeypatch.setattr(decomposition, "_MOST_LISTED", 1)
    problem = Spares(parts=random_parts(seed), systems={"b0": 3, "b1": 8})
    best = enumerate_within(problem, BUDGET)[metric].max()
    limits = {"cost": {"max": BUDGET}}
    result = Study(problem, optimizer="modules", objectives=[metric], constraints=limits).run()
    assert 0.95 * best <= result.best.metrics[metric] <= best <= bound_on(result, metric) + 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_pricing_finds_the_cheapest_of_all_splits(seed, random_parts, monkeypatch):
    rng = np.random.default_rng(seed)
    rows = [row | {"on_hand": seed % 3} for row in random_parts(seed)[:-1]]
    problem = Spares(parts=rows, systems=1)
    keys = ["cost", "purchase", "backorders", "fill_rate", "fill_rate@b1"]
    complete = problem.modules([*keys, "availability"])
    monkeypatch.setattr(decomposition, "_MOST_LISTED", 1)
    monkeypatch.setattr(pipelines, "_CELLS_PER_BLOCK", 200)
    partial = problem.modules([*keys, "availability"])
    assert (complete.listing, partial.listing) == ("all", "some")
    for is_priced in itertools.product([0, 1], repeat=len(keys)):
        prices = dict(zip(keys, rng.random(5) * [0.1, 0.1, 1, -5, -5] * is_priced, strict=True))
        rewards = rng.random(2)

        def priced(figures, prices=prices, rewards=rewards):
            with np.errstate(divide="ignore"):
                outages = -np.log(figures.up["availability"]) @ rewards
            return sum(prices[key] * figures.sums[key] for key in keys) + outages

        least = [priced(module).min() for module in complete.root.children]
        cheapest = partial.cheapest(prices, {"availability": rewards})
        assert priced(cheapest) == pytest.approx(least, abs=1e-12)
        backorders = problem.compute(cheapest.row[None])["backorders"][0]
        assert backorders == pytest.approx(cheapest.sums["backorders"].sum())


def test_a_pipeline_of_10_000_is_stocked_to_its_fill_rate():
    from scipy.stats import poisson

    problem = Spares(parts=[{"part": "a", "cost": 1, "demand_rate": 1e4, "turnaround": 1}])
    limits = {"fill_rate": {"min": 0.999}}
    result = Study(problem, objectives=["cost"], constraints=limits).run()
    assert result.best.candidate == {"a": poisson.ppf(0.999, 1e4) + 1}


def test_the_end_of_a_range_is_never_silent(random_parts):
    problem = Spares(parts=random_parts(0, parts=1, bases=0))
    result = Study(problem, objectives=["backorders"]).run()
    assert any("upper end of its range for: p0" in note for note in result.notes)


def test_stock_on_hand_is_moved_before_any_is_bought(random_parts):
    rows = random_parts(1)
    for row, count in zip(rows, [4, 0, 0, 1], strict=True):
        row["on_hand"] = count
    rows.append({"part": "p1", "site": "Depot", "on_hand": 1})
    problem = Spares(parts=rows, systems=5)
    limits = {"fill_rate": {"min": 0.9}}
    result = Study(problem, objectives=["purchase"], constraints=limits).run()
    stock = result.explanation.tables["stock"]
    for row in stock:
        gained = row["buy"] + row["move_in"] - row["move_out"] - row["surplus"]
        assert row["stock"] == row["on_hand"] + gained
        assert row["stock"] == result.best.candidate[f"{row['part']}@{row['site']}"]
    assert sum(row["buy"] * row["price"] for row in stock) == result.best.metrics["purchase"]
    moved = sum(move["count"] for move in result.explanation.tables["moves"])
    assert moved == sum(row["move_in"] for row in stock) == sum(row["move_out"] for row in stock)

    present = result.baselines["stock on hand"].metrics
    rival = result.explanation.data["best at the same cost"]
    least = enumerate_within(problem, present["cost"])["backorders"].min()
    assert rival["backorders"] == pytest.approx(least)
    assert least < present["backorders"]
    assert f"{least:.3g}" in result.explanation.summary


def owning(rows, counts):
    return [row | {"on_hand": count} for row, count in zip(rows, counts, strict=True)]


@pytest.mark.parametrize("metric", ["availability", "fill_rate"])
@pytest.mark.parametrize(("seed", "parts", "bases"), [(0, 2, 0), (1, 1, 2), (2, 2, 2), (3, 1, 2)])
def test_of_equal_purchases_the_fewest_backorders_win(seed, parts, bases, metric, random_parts):
    rows = random_parts(seed, parts, bases)
    problem = Spares(parts=owning(rows, [4] + [0] * (len(rows) - 1)), systems=6)
    present = problem.compute(problem.baselines()["stock on hand"][None])[metric][0]
    target = present + 0.1 * (1 - present)
    every = enumerate_within(problem, 40)
    meets = every[metric] >= target
    least = min(zip(every["purchase"][meets], every["backorders"][meets], strict=True))
    result = Study(problem, objectives=["purchase"], constraints={metric: {"min": target}}).run()
    assert (result.status, len(result.front)) == ("optimal", 1)
    found = (result.best.metrics["purchase"], result.best.metrics["backorders"])
    assert found == pytest.approx(least)


def test_a_stock_that_meets_the_target_stays_and_its_rivals_are_told_apart(random_parts):
    problem = Spares(parts=owning(random_parts(1), [6, 0, 0, 0]), systems=6)
    result = Study(problem, objectives=["purchase"], constraints={"fill_rate": {"min": 0.01}}).run()
    present = result.baselines["stock on hand"]
    assert [each.candidate for each in result.front] == [present.candidate]
    every = enumerate_within(problem, present.metrics["cost"])
    moved = every["backorders"][every["purchase"] == 0].min()
    swapped = every["backorders"].min()
    summary = result.explanation.summary
    assert f"Moving its spares, with no purchase, could leave {moved:.3g}." in summary
    assert f"the same cost has {swapped:.3g}, but that means giving up" in summary


def test_the_headline_names_a_surplus(random_parts):
    problem = Spares(parts=owning(random_parts(0, parts=1, bases=0), [3]))
    result = Study(problem, objectives=["cost"]).run()
    assert "That leaves a surplus of 3 spares" in result.explanation.summary


def test_the_nearest_misses_show_what_the_budget_buys_and_the_target_costs(random_parts):
    problem = Spares(parts=random_parts(0, parts=3, bases=0), systems=6)
    every = enumerate_within(problem, BUDGET)
    target = 0.999 * every["availability"].max()
    limits = {"availability": {"min": target}, "cost": {"max": 10}}
    result = Study(problem, objectives=["cost"], constraints=limits).run()
    assert (result.status, result.complete) == ("infeasible", True)
    misses = [miss.metrics for miss in result.nearest_misses]
    bought = max(miss["availability"] for miss in misses if miss["cost"] <= 10)
    assert bought == pytest.approx(every["availability"][every["cost"] <= 10].max())
    needed = min(miss["cost"] for miss in misses if miss["availability"] >= target)
    assert needed == every["cost"][every["availability"] >= target].min()


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_on_a_low_availability_is_true_and_close(seed, random_parts, monkeypatch):
    monkeypatch.setattr(decomposition, "_MOST_LISTED", 1)
    rows = [row | {"cost": 1, "quantity": 3} for row in random_parts(seed, parts=4, bases=3)]
    problem = Spares(parts=rows, systems=1)
    best = enumerate_within(problem, 4)["availability"].max()
    limits = {"cost": {"max": 4}}
    result = Study(problem, objectives=["availability"], constraints=limits).run()
    assert best < 0.6
    assert best <= bound_on(result, "availability") <= 1.05 * best
    limits = {"availability": {"min": 0.999 * best}}
    assert 3 < bound_on(Study(problem, objectives=["cost"], constraints=limits).run(), "cost") <= 4


def test_a_stock_stays_valid_where_a_lower_demand_is_drawn():
    parts = [{"part": "pump", "cost": 1, "mtbf": 1, "turnaround": 4}]
    uncertain = {"parts.*.mtbf": {"factor": 10}}
    limits = {"fill_rate": {"min": 0.99}}
    problem = Spares(parts=parts, systems=10)
    result = Study(problem, objectives=["cost"], constraints=limits, uncertain=uncertain).run()
    assert result.robustness["failed"] == 0


def test_the_drawn_curve_lies_on_the_front(random_parts):
    problem = Spares(parts=random_parts(2, parts=2, bases=3))
    result = Study(problem).run()
    front = {point.metrics["cost"]: point.metrics["backorders"] for point in result.front}
    curve = result.explanation.tables["curve"]
    assert len(curve) > 5
    for point in curve:
        assert point["backorders"] == pytest.approx(front[point["cost"]])


def test_the_report_tells_metrics_and_ties_apart(random_parts, tmp_path):
    problem = Spares(parts=owning(random_parts(1, parts=1), [3, 0]), systems=6)
    limits = {"worst_fill_rate": {"min": 0.01}, "worst_availability": {"min": 0.5}}
    study = Study(problem, optimizer="exhaustive", objectives=["purchase"], constraints=limits)
    study.run().save(tmp_path / "ties")
    words = (tmp_path / "ties/report.html").read_text(encoding="utf-8")
    assert "on every objective, but not on cost, backorders" in words
    assert "hours down a year by worst_availability" in words
    Study(problem, objectives=["backorders"]).run().save(tmp_path / "best")
    assert "fewer backorders" in (tmp_path / "best/report.html").read_text(encoding="utf-8")


def test_where_the_place_makes_no_difference_spares_go_to_the_base():
    parts = [{"part": "seal", "site": "plant", "cost": 500, "demand_rate": 0.06, "turnaround": 60}]
    study = Study(
        {"name": "spares", "parts": parts},
        objectives=["cost"],
        constraints={"backorders": {"max": 0.2}},
    )
    # The pipeline is Poisson with a mean of 3.6: five spares leave 0.28 backorders, and six 0.12.
    assert study.run().best.candidate == {"seal@depot": 0, "seal@plant": 6}
