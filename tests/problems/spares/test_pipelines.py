"""The metrics, against direct sums, closed forms and a simulation."""

import numpy as np
import pytest
from scipy import stats

from ramsopt import Study
from ramsopt.testing import check_component
from ramsopt_problems.spares import Spares


def direct_sum(rows, depot_stock, stocks):
    """Each base's backorders and fill rate, by summing over the depot's pipeline."""
    to_depot = np.array([row["demand_rate"] * (1 - row["local_share"]) for row in rows])
    mean = to_depot.sum() * rows[0]["turnaround"]
    counts = np.arange(int(mean + 12 * mean**0.5 + 40))
    waiting = np.maximum(counts - depot_stock, 0)
    for row, rate, stock in zip(rows, to_depot, stocks, strict=True):
        kept = np.arange(min(len(counts), stock + 1500))
        mine = stats.binom.pmf(kept[:, None], waiting, rate / to_depot.sum())
        local = (row["demand_rate"] - rate) * row["local_time"] + rate * row["shipping_time"]
        pmf = np.convolve(mine @ stats.poisson.pmf(counts, mean), stats.poisson.pmf(kept, local))
        yield pmf @ np.maximum(np.arange(len(pmf)) - stock, 0), pmf[:stock].sum()


@pytest.mark.parametrize("seed", range(5))
def test_every_metric_equals_its_definition(seed, random_parts):
    rows = random_parts(seed, parts=2, bases=3)
    systems = np.array([2, 5, 9])
    problem = Spares(parts=rows, systems={"b2": 9, "B0": 2, "b1": 5})
    stock = np.random.default_rng(seed).integers(0, 4, (2, 4))
    by_part = [list(direct_sum(rows[3 * p : 3 * p + 3], stock[p, 0], stock[p, 1:])) for p in (0, 1)]
    backorders, fill_rates = np.moveaxis(by_part, 2, 0)
    rates, copies, prices = (
        np.reshape([row[key] for row in rows], (2, 3))
        for key in ("demand_rate", "quantity", "cost")
    )
    availabilities = ((1 - backorders / (systems * copies)) ** copies).prod(axis=0)
    base_fill_rates = np.average(fill_rates, axis=0, weights=rates)
    expected = {
        "cost": prices[:, 0] @ stock.sum(axis=1),
        "backorders": backorders.sum(),
        "availability": np.average(availabilities, weights=systems),
        "fill_rate": np.average(fill_rates, weights=rates),
        "availability@b1": availabilities[1],
        "fill_rate@b2": base_fill_rates[2],
        "worst_availability": availabilities.min(),
        "worst_fill_rate": base_fill_rates.min(),
    }
    values = problem.compute(stock.reshape(1, -1))
    assert {name: values[name][0] for name in expected} == pytest.approx(expected, rel=1e-11)


def simulate(rows, depot_stock, stocks, rng, horizon=4000):
    """Follow each failure, with first come first served at every shelf."""
    times = [
        np.sort(rng.uniform(0, horizon, rng.poisson(row["demand_rate"] * horizon))) for row in rows
    ]

    def served(demands, arrivals, stock):
        return np.maximum(demands, np.append(np.zeros(stock), np.sort(arrivals))[: len(demands)])

    is_local = [rng.random(len(t)) < row["local_share"] for t, row in zip(times, rows, strict=True)]
    orders = np.sort(np.concatenate([t[~local] for t, local in zip(times, is_local, strict=True)]))
    shipped = served(orders, orders + rows[0]["turnaround"], depot_stock)
    waits = []
    for row, demands, local, stock in zip(rows, times, is_local, stocks, strict=True):
        repaired = demands[local] + row["local_time"]
        delivered = shipped[np.searchsorted(orders, demands[~local])] + row["shipping_time"]
        waits.extend(served(demands, np.append(repaired, delivered), stock) - demands)
    return np.sum(waits) / horizon, np.mean(np.equal(waits, 0))


@pytest.mark.parametrize("seed", range(4))
def test_a_plain_simulation_of_the_depot_agrees(seed, random_parts):
    rows = random_parts(seed, parts=1, bases=3)
    rng = np.random.default_rng(seed)
    stock = [seed % 3, 1, *rng.integers(0, 3, 2)]
    runs = np.array([simulate(rows, stock[0], stock[1:], rng) for _ in range(20)])
    values = Spares(parts=rows).compute(np.array([stock]))
    exact = [values["backorders"][0], values["fill_rate"][0]]
    assert (abs(runs.mean(axis=0) - exact) < 4 * stats.sem(runs)).all()
    assert (stats.sem(runs) < 0.01 * runs.mean(axis=0)).all()


@pytest.mark.parametrize("mean", [1e-4, 0.03, 1, 800, 10_000])
def test_one_shelf_keeps_its_digits_over_the_whole_range(mean):
    problem = Spares(parts=[{"part": "a", "cost": 1, "demand_rate": mean, "turnaround": 1}])
    stocks = np.unique(np.linspace(0, problem.space.high[0], 60).round())
    counts = np.arange(mean + 15 * mean**0.5 + 50).round()
    expected = np.maximum(counts - stocks[:, None], 0) @ stats.poisson.pmf(counts, mean)
    values = problem.compute(stocks[:, None])
    assert values["backorders"] == pytest.approx(expected, rel=1e-8, abs=0)
    assert values["fill_rate"] == pytest.approx(stats.poisson.cdf(stocks - 1, mean), rel=1e-8)
    assert stats.poisson.sf(stocks[-1], mean) < 1.001e-12


@pytest.mark.parametrize(
    ("mean", "stock"), [(1e-4, [0, 0, 1]), (1e-4, [1, 1, 2]), (10_000, [9950, 40, 130])]
)
def test_a_tiny_and_a_huge_depot(mean, stock):
    common = {"part": "a", "cost": 1, "turnaround": 1, "local_share": 0, "local_time": 0}
    rows = [
        common | {"site": site, "demand_rate": mean * share, "shipping_time": 0.01}
        for site, share in [("x", 0.25), ("y", 0.75)]
    ]
    expected = sum(backorders for backorders, _ in direct_sum(rows, stock[0], stock[1:]))
    backorders = Spares(parts=rows).compute(np.array([stock]))["backorders"][0]
    assert backorders == pytest.approx(expected, rel=1e-8, abs=0)


def test_availability_is_0_where_backorders_outnumber_the_copies():
    rows = [{"part": "a", "cost": 1, "demand_rate": 9, "turnaround": 1, "quantity": 2}]
    problem = Spares(parts=rows, systems=2)
    assert Study(problem).evaluate({"a": 0}).metrics["availability"] == 0
    assert "more copies in repair" in problem.notes[0]


def test_a_stock_beyond_its_range_is_still_measured():
    study = Study(Spares(parts=[{"part": "a", "cost": 2, "demand_rate": 1, "turnaround": 1}]))
    expected = {"cost": 1000, "backorders": 0, "fill_rate": 1}
    assert study.evaluate({"a": 500}).metrics == pytest.approx(expected, abs=1e-11)
    assert study.problem.space.contains(np.array([[500], [-1], [0.5]])).tolist() == [1, 0, 0]


def test_the_contract(random_parts):
    rows = [row | {"on_hand": 1} for row in random_parts(0)]
    check_component(Spares(parts=rows, systems=4))
