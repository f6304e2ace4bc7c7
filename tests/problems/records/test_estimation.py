"""The estimates, intervals and posteriors, against SciPy's distributions and brute force."""

import csv
import math

import numpy as np
import pytest
from scipy import optimize, stats

from ramsopt import InputError
from ramsopt_problems.records import fit

DROP = stats.chi2.ppf(0.95, 1) / 2
KINDS = ["right", "interval", "truncated", "mixed"]


def distribution(law, shape, scale):
    if law == "lognormal":
        return stats.lognorm(shape, scale=scale)
    return stats.weibull_min(shape, scale=scale)


def loglik(law, shape, scale, table):
    """The textbook likelihood. `shape` and `scale` may be arrays."""
    life = distribution(law, np.asarray(shape)[..., None], np.asarray(scale)[..., None])
    lower, upper, entry = (np.array(table[name], float) for name in ("lower", "upper", "entry"))
    upper = np.nan_to_num(upper, nan=np.inf)
    with np.errstate(all="ignore"):
        between = life.logsf(lower) + np.log(-np.expm1(life.logsf(upper) - life.logsf(lower)))
        terms = np.where(lower == upper, life.logpdf(lower), between) - life.logsf(entry)
        return np.nan_to_num(terms @ table["count"], nan=-np.inf, neginf=-np.inf)


def sample(seed, kind, size=30):
    rng = np.random.default_rng(seed)
    shape = rng.uniform(0.6, 4)
    scale = 10 ** rng.uniform(-2, 6)
    entry = np.zeros(size)
    if kind in ("truncated", "mixed"):
        entry = scale * rng.uniform(0, 0.8, size) * (rng.random(size) < 0.7)
    life = scale * ((entry / scale) ** shape + rng.exponential(size=size)) ** (1 / shape)
    end = entry + scale * rng.uniform(0.1, 1.5, size)
    lower = np.minimum(life, end)
    upper = np.where(life < end, life, np.nan)
    if kind in ("interval", "mixed"):
        step = 0.3 * scale
        is_inspected = (life < end) & ((kind == "interval") | (rng.random(size) < 0.5))
        last = entry + np.floor((life - entry) / step) * step
        lower = np.where(is_inspected, last, lower)
        upper = np.where(is_inspected, last + step, upper)
    return {"lower": lower, "upper": upper, "entry": entry, "count": rng.integers(1, 3, size)}


def best(function, centre, reach=2.5):
    """The maximum over a logarithm, by three ever finer grids."""
    for _ in range(3):
        grid = centre + np.linspace(-reach, reach, 101)
        values = function(np.exp(grid))
        centre = grid[values.argmax()]
        reach /= 40
    return values.max()


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_estimates_and_intervals_agree_with_brute_force(law, kind, seed):
    table = sample(seed, kind)
    result = fit(table, law)
    (shape_name, shape), (scale_name, scale) = result.parameters.items()
    assert result.loglik == pytest.approx(loglik(law, shape, scale, table), rel=1e-9)
    assert result.b10 == pytest.approx(distribution(law, shape, scale).ppf(0.1))
    start = np.log([shape, scale]) + 0.3
    search = optimize.minimize(lambda x: -loglik(law, *np.exp(x), table), start)
    assert np.exp(search.x) == pytest.approx([shape, scale], rel=1e-4)

    def unit_b10(shapes):
        return distribution(law, shapes, 1).ppf(0.1)

    profiles = {
        shape_name: lambda end: best(lambda s: loglik(law, end, s, table), math.log(scale)),
        scale_name: lambda end: best(lambda s: loglik(law, s, end, table), math.log(shape)),
        "b10": lambda end: best(
            lambda s: loglik(law, s, end / unit_b10(s), table), math.log(shape)
        ),
    }
    for name, profile in profiles.items():
        for end in result.intervals[name]:
            assert result.loglik - profile(end) == pytest.approx(DROP, abs=1e-5), name


def test_the_exponential_mean_is_the_time_on_test_for_each_failure():
    table = {"time": [100, 250, 400], "event": ["F", "F", "S"], "entry": [0, 50, 100]}
    result = fit(table, "exponential")
    assert result.parameters == {"mean": pytest.approx(300)}
    assert result.loglik == pytest.approx(-2 * math.log(300) - 2)
    for end in result.intervals["mean"]:
        assert result.loglik + 2 * math.log(end) + 600 / end == pytest.approx(DROP)


def test_published_data_sets(public_data):
    folder = public_data / "life"
    for answer in csv.DictReader((folder / "answers.csv").read_text().splitlines()):
        name = answer.pop("data")
        expected = {key: float(value) for key, value in answer.items()}
        result = fit({"path": folder / f"{name}.csv", "events": {1: "failed", 0: "working"}})
        found = {**result.parameters, **result.to_dict()}
        for figure in ("shape", "b10"):
            found[f"{figure}_lr_lo"], found[f"{figure}_lr_hi"] = result.intervals[figure]
        assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-5), name


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
@pytest.mark.parametrize("kind", ["right", "mixed"])
def test_the_posterior_agrees_with_a_plain_grid(law, kind):
    table = sample(5, kind, size=8)
    typical = float(np.median(table["lower"]))
    shape_name, scale_name = fit(table, law).parameters
    prior = {
        shape_name: {"median": 1.2, "factor": 2},
        scale_name: {"low": 0.5 * typical, "high": 4 * typical},
    }
    posterior = fit(table, law, prior=prior).posterior

    middles = (np.arange(300) + 0.5) / 300
    shapes = 1.2 * 2 ** (stats.norm.ppf(middles) / stats.norm.ppf(0.95))
    shapes, scales = np.meshgrid(shapes, typical * (0.5 + 3.5 * middles))
    weights = np.exp(loglik(law, shapes, scales, table))
    b10 = distribution(law, shapes, scales).ppf(0.1)
    for name, values in {shape_name: shapes, scale_name: scales, "b10": b10}.items():
        below = [weights[values < point].sum() / weights.sum() for point in posterior[name]]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.012), name


def test_the_posterior_of_a_constant_rate_is_a_gamma_law():
    table = {"time": [100, 250, 400, 800], "event": ["F", "F", "F", "S"]}
    nearly_flat = {"mean": {"median": 500, "factor": 1e200}}
    expected = 1550 / stats.gamma(3).ppf([0.95, 0.5, 0.05])
    points = fit(table, "exponential", prior=nearly_flat).posterior["mean"]
    assert points == pytest.approx(expected, rel=1e-3)


def test_records_that_say_nothing_leave_the_prior():
    prior = {"shape": {"median": 2, "factor": 1.5}, "scale": {"median": 8000, "factor": 2}}
    result = fit({"time": [0.001], "event": ["S"]}, prior=prior)
    assert result.parameters == {"shape": None, "scale": None}
    assert result.posterior["shape"] == pytest.approx([2 / 1.5, 2, 3], rel=1e-3)
    assert result.posterior["scale"] == pytest.approx([4000, 8000, 16000], rel=1e-3)


def test_the_bearing_cage_with_a_prior(public_data):
    prior = {"shape": {"median": 2, "factor": 1.5}, "scale": {"median": 8000, "factor": 2}}
    posterior = fit(public_data / "life/bearingcage.csv", prior=prior).posterior
    assert posterior["shape"] == pytest.approx([1.759, 2.185, 2.754], rel=5e-4)
    assert posterior["scale"] == pytest.approx([6129, 9806, 16683], rel=5e-4)


def test_no_failure_gives_a_lower_limit_only_with_a_known_shape():
    table = {"time": [500], "event": ["S"], "count": [10]}
    with pytest.raises(InputError, match=r"No unit failed.*shape=2"):
        fit(table)
    result = fit(table, shape=2)
    assert result.parameters == {"shape": 2, "scale": None}
    assert result.intervals["scale"] == pytest.approx([913.5, math.inf], abs=0.05)
    assert fit(table, "exponential").intervals["mean"][0] == pytest.approx(5000 / math.log(20))


def test_a_known_shape_gives_the_closed_form():
    result = fit({"time": [300, 400, 1200], "event": ["S", "S", "F"]}, shape=2)
    assert result.parameters["scale"] == pytest.approx(1300)
    assert result.intervals["shape"] == [2, 2]


def test_a_known_shape_far_from_that_of_the_records():
    result = fit({"time": [400, 700, 2000], "event": ["F", "F", "S"]}, shape=1000)
    assert result.parameters["scale"] == pytest.approx(2000 * 0.5**0.001)


def test_one_failure_among_survivors_has_wide_intervals():
    table = {"lower": [100, 300], "upper": [100, None], "entry": [0, 0], "count": [1, 9]}
    result = fit(table)
    shape, scale = result.parameters.values()
    for end in result.intervals["shape"]:
        height = best(lambda s, end=end: loglik("weibull", end, s, table), math.log(scale), 60)
        assert result.loglik - height == pytest.approx(DROP, abs=1e-3)
    assert result.intervals["shape"][0] < shape / 10
    assert "fewer than five failures" in result.notes[-1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"time": [70], "event": ["F"]}, "same age, 70"),
        ({"time": [70, 70, 70, 20], "event": ["F", "F", "F", "S"]}, "same age, 70"),
        ({"time": [9, 9], "event": ["Left", "Right"], "count": [3, 20]}, "same age, 9"),
        ({"lower": [1, 2], "upper": [4, 5]}, "same age, 4"),
        ({"time": [5, 9], "event": ["Left", "Left"]}, "no lower limit"),
        ({"time": [1, 1, 9, 9], "event": ["Left", "Right"] * 2, "count": [5, 5, 1, 9]}, "flat"),
        ({"time": [1, 1, 9, 9], "event": ["Left", "Right"] * 2, "count": [5, 5, 5, 5]}, "flat"),
    ],
)
@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_a_likelihood_with_no_single_maximum_is_refused(table, message, law):
    with pytest.raises(InputError, match=message):
        fit(table, law)


def test_tied_rows_equal_one_row_with_a_count():
    rows = fit({"time": [5, 5, 5, 8, 8, 9], "event": [*"FFFFFS"]})
    grouped = fit({"time": [5, 8, 9, 3], "event": [*"FFSF"], "count": [3, 2, 1, 0]})
    assert rows.parameters == pytest.approx(grouped.parameters)
    assert (grouped.units, grouped.failures) == (6, 5)


def test_very_tight_and_very_scattered_lives():
    for times in ([1000.1, 1000.2, 1000.25, 1000.4], [5, 1e-9, 1e-3, 1e7, 1e12]):
        logs = np.log(times)
        parameters = fit({"time": times}, "lognormal").parameters
        assert parameters == pytest.approx({"sigma": logs.std(), "median": np.exp(logs.mean())})
        shape, scale = fit({"time": times}).parameters.values()
        assert np.mean((np.array(times) / scale) ** shape) == pytest.approx(1)


def plotted_shares(table):
    (points,) = (layer for layer in fit(table).probability_plot().layers if layer.mark == "points")
    return -np.expm1(-np.exp(points.y))


def test_the_plotted_points_are_johnsons_adjusted_ranks():
    shares = plotted_shares({"time": [1, 2, 3, 4, 5], "event": [*"FSFSF"]})
    assert shares == pytest.approx(np.array([1, 2.25, 4.125]) / 6)


def test_the_plotted_points_of_inspections_follow_scipys_law():
    rng = np.random.default_rng(0)
    life = 10 * rng.weibull(2, 5000)
    offset = rng.integers(0, 3, 5000)
    upper = np.ceil((life - offset) / 3) * 3 + offset
    shares = plotted_shares({"lower": np.maximum(upper - 3, 0), "upper": upper})
    assert shares == pytest.approx(distribution("weibull", 2, 10).cdf(np.unique(upper)), abs=0.025)


def test_the_band_meets_the_interval_of_b10():
    result = fit(sample(1, "mixed"))
    band = result.probability_plot().layers[0]
    score = math.log(-math.log(0.9))
    ends = [math.exp(np.interp(score, edge, np.log(band.x))) for edge in (band.y2, band.y)]
    assert ends == pytest.approx(result.intervals["b10"], rel=0.01)
