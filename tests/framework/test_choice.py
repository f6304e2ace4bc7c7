"""Equal values, scales, tolerances, prices and ties: from a front to an answer that holds up."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

from ramsopt import InputError, Study

LADDER = {"basic": (100_000, 0.95), "good": (120_000, 0.99), "best": (200_000, 0.999)}
ABSURD = {"gold": (2_000_000, 0.9991), "junk": (99_000, 0.30)}
SCALE = {"cost": {"best": 0, "worst": 500_000}, "availability": {"best": 1, "worst": 0.9}}


def decide(designs, minimize=("cost",), maximize=("availability",), titles=None, **study):
    titles = titles or [*minimize, *maximize]
    rows = [["design", *titles], *([name, *values] for name, values in designs.items())]
    problem = {"name": "table", "rows": rows, "key": "design"}
    return Study(problem | {"minimize": minimize, "maximize": maximize}, **study).run()


def names(solutions):
    return sorted(one.candidate["design"] for one in solutions)


def chosen(*arguments, **keywords):
    return decide(*arguments, **keywords).best.candidate["design"]


def test_rounding_noise_puts_nothing_on_the_front():
    result = decide({"a": (100 * 1.1, 0.9), "b": (110, 0.8), "c": (120, 0.9 + 1e-16)})
    assert (names(result.front), result.status) == (["a"], "optimal")


@pytest.mark.parametrize(
    ("minimize", "maximize", "better", "worse"),
    [
        (["cost", "unreliability"], [], 1e-12, 2e-12),
        (["cost", "unreliability"], [], 0, 1e-300),
        (["cost"], ["availability"], 1 - 1e-12, 1 - 2e-12),
        (["cost"], ["p"], 1 - 1e-12, 1 - 2e-12),
    ],
)
def test_a_small_true_difference_counts(minimize, maximize, better, worse):
    assert names(decide({"a": (1, worse), "b": (2, better)}, minimize, maximize).front) == [
        "a",
        "b",
    ]
    assert names(decide({"a": (1, worse), "b": (1, better)}, minimize, maximize).front) == ["b"]


def test_many_equal_steps_do_not_add_up_to_equality():
    designs = {f"d{step:02}": (1 + 6e-13 * step,) for step in range(50)}
    assert names(decide(designs, maximize=()).front) == ["d00", "d01"]


@pytest.mark.parametrize(
    ("limit", "value", "met"),
    [
        ({"max": 110}, 100 * 1.1, True),
        ({"min": 0.1 + 0.2}, 0.3, True),
        ({"max": 110}, 110.000001, False),
        ({"max": 1e-12}, 2e-12, False),
        ({"min": 1 - 1e-12}, 1 - 2e-12, False),
    ],
)
def test_a_limit_is_met_to_the_evaluators_accuracy(limit, value, met):
    result = decide({"a": (value,)}, ["x"], (), constraints={"x": limit})
    (verdict,) = (result.best or result.nearest_misses[0]).limits
    assert (result.status == "optimal", verdict["met"]) == (met, met)
    assert (verdict["distance"] == 0) == met


def test_a_negligible_range_counts_as_constant_unless_it_has_a_scale():
    designs = {"A": (100_000, 0.60), "B": (100_001, 0.999)}
    for objectives in itertools.permutations(["cost", "availability"]):
        result = decide(designs, objectives=objectives)
        assert (result.best.candidate["design"], result.fragile) == ("B", [])
        assert "counts as constant" in result.notes[0]
    scale = {"cost": {"best": 100_000, "worst": 100_000.5}}
    assert chosen(designs, decision={"scale": scale}) == "A"


def test_nines_are_not_negligible():
    assert chosen({"a": (100, 0.99990), "b": (101, 0.99999), "c": (200, 0.999991)}) == "b"


@pytest.mark.parametrize(
    ("dearer", "winner"), [((110, 0.999), "dear"), ((1000, 0.991), "cheap")], ids=str
)
def test_the_smaller_relative_loss_wins_a_tie(dearer, winner):
    result = decide({"cheap": (100, 0.99), "dear": dearer})
    assert result.best.candidate["design"] == winner
    assert "ties with" in result.fragile[0]
    assert "no priorities" in result.fragile[1]
    assert result.to_dict()["priorities_stated"] is False


@pytest.mark.parametrize(("row", "misled"), [("gold", "best"), ("junk", "basic")])
def test_the_row_on_which_the_choice_hangs_is_named(row, misled):
    designs = LADDER | {row: ABSURD[row]}
    result = decide(designs)
    assert (chosen(LADDER), result.best.candidate["design"]) == ("good", misled)
    assert any(f"hangs on '{row}'" in text and "'good'" in text for text in result.fragile)
    for decision in ({"scale": SCALE}, {"prices": {"cost": 1, "availability": 4e6}}):
        steady = decide(designs, decision=decision)
        assert (steady.best.candidate["design"], steady.fragile) == ("good", [])


def test_a_group_of_absurd_rows_is_named_too():
    result = decide(LADDER | {"gold": (2e6, 0.9991), "platinum": (2.1e6, 0.9992)})
    assert any("'gold'" in text and "'platinum'" in text for text in result.fragile)


def test_a_choice_near_a_turning_point_says_so():
    result = decide(LADDER, decision={"prices": {"availability": 520_000}})
    assert result.fragile == ["If the price of cost were 10% higher, 'basic' would be recommended."]


def test_a_difference_within_the_tolerance_buys_nothing():
    designs = LADDER | {"gold": ABSURD["gold"]}
    only_uptime = {"weights": {"cost": 0, "availability": 1}}
    assert chosen(designs, decision=only_uptime) == "gold"
    for tolerance in (1e-4, 1e-3):
        decision = {"tolerance": {"availability": tolerance}}
        assert chosen(designs, decision=decision) == "good"
        result = decide(designs, decision=decision | only_uptime)
        assert (result.best.candidate["design"], len(result.front)) == ("best", 4)
        assert result.best.desirability == max(one.desirability for one in result.front)


def test_steps_within_the_tolerance_still_add_up():
    designs = {f"d{step}": (100 + step, 0.9 + step / 100) for step in range(10)}
    decision = {"tolerance": {"availability": 0.025}, "weights": {"cost": 1, "availability": 9}}
    assert chosen(designs, decision=decision) == "d9"


@pytest.mark.parametrize("seed", range(20))
def test_prices_and_scales_pick_the_best_plain_sum(seed):
    rng = np.random.default_rng(seed)
    values, prices = rng.lognormal(size=(12, 3)), rng.lognormal(size=3)
    designs, metrics = dict(zip("ABCDEFGHIJKL", values.tolist(), strict=True)), ["a", "b", "c"]
    decision = {"prices": dict(zip(metrics, prices.tolist(), strict=True))}
    expected = list(designs)[(values @ (prices * [1, 1, -1])).argmin()]
    assert chosen(designs, metrics[:2], metrics[2:], decision=decision) == expected
    # A scale of width 1 / price is the same preference, however far the values lie beyond it.
    scale = {name: {"best": 0, "worst": 1 / price} for name, price in decision["prices"].items()}
    scale["c"] = {"best": scale["c"]["worst"], "worst": 0}
    assert chosen(designs, metrics[:2], metrics[2:], decision={"scale": scale}) == expected


def test_prices_replace_the_rest_and_say_what_they_assume():
    designs = {name: (*values, 5 - len(name)) for name, values in LADDER.items()}
    decision = {"prices": {"availability": 1e5}, "scale": SCALE, "combine": "multiplicative"}
    result = decide(designs, maximize=["availability", "looks"], decision=decision)
    assert result.best.candidate["design"] == "basic"
    assert result.notes == [
        "No price is given for cost, so one unit of it is worth 1.",
        "No price is given for looks, which the choice therefore leaves out.",
        "The prices decide, in place of the study's scale and combine.",
    ]


def test_at_a_price_an_endless_loss_never_wins(formula):
    from ramsopt import Choices

    columns = np.array([[0, math.inf], [5, 1], [6, 0.9]])
    metrics = {n: lambda x, k=k: columns[x[:, 0].astype(int), k] for k, n in enumerate("ab")}
    problem = formula(Choices({"n": range(3)}), **metrics)
    assert Study(problem, decision={"prices": {"a": 1, "b": 1}}).run().best.candidate == {"n": 1}


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        ({"scale": {"cost": {"best": 9, "worst": 1}}}, r"best \(9\) must be below worst"),
        ({"scale": {"availability": {"best": 1, "worst": 1}}}, "must be above worst"),
        ({"scale": {"cost": {"best": 0}}}, "decision.scale.cost.worst: this key is required"),
        ({"tolerance": {"cost": -1}}, "decision.tolerance.cost"),
        ({"prices": {"costs": 1}}, "decision.prices: unknown metric 'costs'"),
        ({"prices": {"cost": 0, "availability": 0}}, "a price above 0"),
    ],
)
def test_bad_scales_tolerances_and_prices(decision, message):
    with pytest.raises(InputError, match=message):
        decide(LADDER, decision=decision)


def test_steps_climb_from_the_cheapest_in_the_users_units():
    result = decide(LADDER, objectives=["availability", "cost"])
    path = [result.front[step["from"]].candidate["design"] for step in result.steps]
    assert path == ["basic", "good"]
    assert result.steps[0]["changes"] == pytest.approx({"cost": 20_000, "availability": 0.04})
    assert result.steps[0]["text"] == "+20,000 in cost for 350 fewer hours down a year"


def test_a_long_front_is_climbed_in_few_steps_through_the_recommendation():
    result = decide({f"d{k}": (k + 1, 1 - 1 / (k + 2)) for k in range(400)})
    stops = [result.steps[0]["from"], *(step["to"] for step in result.steps)]
    assert (stops[0], stops[-1]) == (0, 399)
    assert result.recommended in stops
    assert len(stops) <= 25
    assert sum(step["changes"]["cost"] for step in result.steps) == 399


def round_study(rng):
    """Few and round values, so that ties of every kind are common."""
    choices = {
        "cost": [100, 110, 200, 300],
        "mass": [0.2, 0.5, 0.8],
        "availability": [0.9, 0.99, 0.999],
    }
    metrics = ["cost", "availability", "mass"][: rng.integers(2, 4)]
    designs = {
        f"d{number}": {name: float(rng.choice(choices[name])) for name in metrics}
        for number in range(rng.integers(2, 8))
    }
    decisions = [{}, {}, {"combine": "multiplicative"}, {"tolerance": {"cost": 10}}]
    decisions += [{"prices": {"cost": 1, "availability": 1000}}]
    decisions += [{"scale": {"cost": {"best": 0, "worst": 400}}}]
    return designs, metrics, decisions[rng.integers(len(decisions))]


def recommend(designs, metrics, decision):
    rows = {name: [own[metric] for metric in metrics] for name, own in designs.items()}
    minimize = [name for name in metrics if name != "availability"]
    return chosen(rows, minimize, titles=metrics, objectives=metrics, decision=decision)


@pytest.mark.parametrize("seed", range(60))
def test_the_recommendation_ignores_order_constants_and_units(seed):
    rng = np.random.default_rng(seed)
    designs, metrics, decision = round_study(rng)
    expected = recommend(designs, metrics, decision)

    shuffled = {name: designs[name] for name in rng.permutation(list(designs)).tolist()}
    assert recommend(shuffled, metrics[::-1], decision) == expected

    noisy = {n: own | {"noise": 0.7 + 1e-16 * rng.integers(3)} for n, own in designs.items()}
    assert recommend(noisy, [*metrics, "noise"], decision) == expected

    rate = float(rng.choice([1e-6, 1 / 3, 1.1e3]))
    factors = {"cost": rate, "mass": 2.2046, "availability": 100}
    converted = {
        name: {metric: value * factors[metric] for metric, value in own.items()}
        for name, own in designs.items()
    }
    restated = {
        "combine": "multiplicative",
        "tolerance": {"cost": 10 * rate},
        "prices": {"cost": 1 / rate, "availability": 10},
        "scale": {"cost": {"best": 0, "worst": 400 * rate}},
    }
    assert recommend(converted, metrics, {key: restated[key] for key in decision}) == expected


def test_a_saved_front_can_be_decided_again_by_each_new_key(cli, write):
    designs = LADDER | {"gold": ABSURD["gold"]}
    lines = [f"{name},{cost},{uptime}" for name, (cost, uptime) in designs.items()]
    write("designs.csv", "\n".join(["design,cost,availability", *lines]))
    keys = "rows='designs.csv'\nkey='design'\nminimize=['cost']\nmaximize=['availability']"
    first = cli("run", write("study.toml", f"[problem]\nname='table'\n{keys}"), "--out", "out")
    assert first.code == 0

    def again(*settings):
        words = [word for setting in settings for word in ("--set", f"decision.{setting}")]
        result = cli("report", "out", "--json", *words).json
        assert result == json.loads(Path("out/result.json").read_text())
        assert result["explanation"]["summary"] == result["front"][result["recommended"]]["label"]
        return result["explanation"]["summary"], any("gold" in text for text in result["fragile"])

    assert again() == ("design = best", True)
    assert again("tolerance.availability=0.001") == ("design = good", False)
    assert again("tolerance={}") == ("design = best", True)
    assert again("scale.cost.best=0", "scale.cost.worst=100000") == ("design = good", False)
    assert again("prices.availability=1e5") == ("design = basic", False)
    # New weights would have no effect beside the saved prices, so they replace them.
    assert again("weights.cost=0") == ("design = gold", False)
