import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import ramsopt
from ramsopt_plugins.benter import (
    Benter,
    BenterModel,
    PlackettLuce,
    ReversePlackettLuce,
    chance_in_top,
    propositions,
)

MODELS = [Benter, PlackettLuce, ReversePlackettLuce]


def every_order(size):
    return np.array(list(itertools.permutations(range(size))))


def log_probability(order, theta, alpha):
    return sum(
        a * math.log(theta[order[j]]) - math.log(sum(theta[i] ** a for i in order[j:]))
        for j, a in enumerate(alpha)
    )


def fitted(kind, size, count, loss, **options):
    rng, space = np.random.default_rng(0), ramsopt.Permutation(range(size))
    batch, surrogate = space.sample(count, rng), kind(**options)
    surrogate.fit(space, batch, loss(batch), rng)
    return surrogate, batch


@pytest.mark.parametrize("falling", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_top_orders_are_those_of_brute_force(seed, falling):
    rng = np.random.default_rng(seed)
    theta, alpha = rng.lognormal(size=seed + 1), rng.lognormal(size=seed + 1)
    alpha = np.sort(alpha)[::-1] if falling else alpha
    top = BenterModel(theta, alpha).top(1000)
    scores = [log_probability(order, theta, alpha) for order in top]
    assert sorted(top.tolist()) == every_order(seed + 1).tolist()
    assert BenterModel(theta, alpha).score(top) == pytest.approx(scores)
    assert (np.diff(scores) <= 1e-12).all()


def test_falling_theta_is_not_always_the_best_order():
    assert BenterModel([3, 2, 1], [0.01, 1]).top(1).tolist() == [[1, 0, 2]]


def test_samples_follow_the_model():
    model, orders = BenterModel([1, 3, 0.5, 2], [0.5, 2, 1]), every_order(4)
    counts = Counter(map(tuple, model.sample(20_000, np.random.default_rng(0)).tolist()))
    seen = [counts[tuple(order)] for order in orders]
    assert stats.chisquare(seen, 20_000 * np.exp(model.score(orders))).pvalue > 0.001


@pytest.mark.parametrize("correlation", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("kind", MODELS)
def test_a_fit_recovers_its_own_model(kind, correlation):
    alpha = [1.5, 1, 1.2, 0.5, 0.3] if kind is Benter else [1] * 5
    truth = BenterModel([1, 6, 0.4, 3, 12, 0.15], alpha)
    direction = -1 if kind is ReversePlackettLuce else 1

    def loss(batch):
        return 5 - truth.score(batch[:, ::direction])

    surrogate, batch = fitted(kind, 6, 60, loss, correlation=correlation, starts=2)
    measure = {"pearson": stats.pearsonr, "spearman": stats.spearmanr, "kendall": stats.kendalltau}
    reached = measure[correlation](surrogate.score(batch), -loss(batch)).statistic
    assert surrogate.correlation == pytest.approx(reached)
    assert reached > 0.97
    orders = every_order(6)
    assert orders[loss(orders).argmin()].tolist() in surrogate.propose(3).tolist()
    best = np.sort(surrogate.predict(orders).mean)[:50]
    assert surrogate.predict(surrogate.propose(50)).mean == pytest.approx(best)


@pytest.mark.parametrize("sign", [1, -1])
def test_values_between_0_and_1_are_fitted_as_logits(sign):
    truth = BenterModel([1, 6, 0.4, 3, 9], [1] * 4)

    def loss(batch):
        return sign / (1 + np.exp(truth.score(batch) + 5))

    surrogate, batch = fitted(PlackettLuce if sign > 0 else Benter, 5, 50, loss)
    assert surrogate.data()["transform"] == "logit"
    low, high = surrogate.interval(batch)
    assert (low < high).all()
    assert ((sign * low > 0) & (sign * high < 1)).all()
    assert np.corrcoef(surrogate.predict(batch).mean, loss(batch))[0, 1] > 0.9


def test_prediction_intervals_cover_new_values():
    noise, truth = np.random.default_rng(1), BenterModel([1, 6, 0.4, 3, 9, 2], [1] * 5)

    def loss(batch):
        return noise.normal(-truth.score(batch), 0.3)

    surrogate, _ = fitted(PlackettLuce, 6, 300, loss)
    low, high = surrogate.interval(every_order(6), 0.9)
    new = loss(every_order(6))
    assert ((low < new) & (new < high)).mean() == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("correlation", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize(("size", "count"), [(1, 1), (2, 5), (5, 1), (5, 2), (5, 3), (18, 12)])
@pytest.mark.parametrize("scale", [0, 1e-300, 1e300])
def test_ties_few_points_and_extreme_values(size, count, scale, correlation):
    surrogate, batch = fitted(
        Benter, size, count, lambda b: scale * (b[:, 0] % 2.0), correlation=correlation, starts=1
    )
    assert np.isfinite(surrogate.predict(batch).mean).all()
    assert len(np.unique(surrogate.propose(30), axis=0)) == min(30, math.factorial(size))
    assert len(surrogate.charts()) == 3


def test_a_hundred_items():
    def loss(batch):
        return -(batch * np.arange(100.0)).sum(axis=1)

    surrogate, batch = fitted(Benter, 100, 120, loss, starts=1)
    top = surrogate.propose(20)
    assert loss(top).max() < loss(batch).min()
    assert (np.diff(surrogate.score(top)) <= 1e-9).all()


@pytest.mark.parametrize("size", range(1, 7))
def test_the_chance_of_the_optimum_is_that_of_brute_force(size):
    orders = every_order(size)
    wrong = np.triu(orders[:, :, None] > orders[:, None, :]).sum(axis=(1, 2))
    for distance, top in itertools.product(np.unique(wrong), range(size + 2)):
        share = (orders[wrong == distance, 0] < top).mean()
        assert chance_in_top(size, distance, top) == pytest.approx(share, abs=1e-14)


@pytest.mark.parametrize(("size", "distance", "top"), [(300, 9000, 40), (5040, 2000, 2)])
def test_the_approximate_chance_is_near_the_exact_one(size, distance, top):
    exact = chance_in_top(size, distance, top)
    assert propositions._approximate(size, distance, top) == pytest.approx(exact, abs=1e-3)
