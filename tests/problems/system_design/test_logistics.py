"""What the result tells a logistician, against closed forms."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

STOCKED = {"spares": 2, "lead_time": 720, "spare_cost": 4000}
SIMULATION = {"name": "ctbn-simulation", "runs": 4000}


def test_a_plain_study_gets_none_of_the_tables(pump_study):
    assert set(pump_study({"quantity": 2}).run().explanation.tables) == {
        "breakdown",
        "importance",
        "cut_sets",
        "top_event",
    }


def test_the_advice_says_what_to_fit_stock_staff_and_replace(pump_study):
    figures = STOCKED | {"required": 1, "shape": 2, "crew": "fitters", "description": "main pump"}
    choose = {"pump.quantity": 2, "pump.spares": 1, "fitters.size": 2, "pump.replace_at": "1 month"}
    options = {"choose": choose | {"pump.duty": 0.5}, "crews": {"fitters": {}}, "fleet": 3}
    study = pump_study(figures, time_unit="hours", evaluator={"runs": 20}, **options)
    explanation = study.run().explanation
    assert explanation.summary == (
        "fit 2 × main pump in each system; stock 1 spare for main pump; staff fitters with 2 "
        "members; replace main pump at an age of 730 hours; set the duty of main pump to 0.5."
    )
    assert explanation.tables["plan"] == [
        {"component": "pump", "quantity": 2, "required": 1, "spares": 1, "to buy": 7}
        | {"replace_at": 730, "crew": "fitters", "duty": 0.5}
    ]
    methods = {row["metric"]: row for row in explanation.tables["methods"]}
    assert methods["availability"]["method"] == "simulated"
    assert methods["availability"]["why"] in explanation.details


def test_the_tables_add_up_to_the_metrics(pump_study):
    result = pump_study(STOCKED, fleet=6).run()
    tables = result.explanation.tables
    metrics = result.best.metrics
    assert sum(row["cost"] for row in tables["costs"]) == pytest.approx(metrics["cost"])
    assert tables["breakdown"][0]["cost"] == pytest.approx(metrics["cost"])
    (downtime,) = tables["downtime"]
    assert downtime["repair"] + downtime["spare wait"] == pytest.approx(
        8760 * (1 - metrics["availability"])
    )
    periods = tables["availability"]
    up_time = sum(row["availability"] * (row["to"] - row["from"]) for row in periods)
    assert up_time == pytest.approx(8760 * metrics["availability"])
    assert "Every metric of this design is solved exactly." in result.explanation.details


def test_the_shelf_of_a_large_fleet_follows_palms_theorem(pump_study):
    figures = {"mtbf": 400_000, "mttr": 1, "spares": 2, "lead_time": 1000}
    result = pump_study(figures, fleet=400, horizon=2e6).run()
    (shelf,) = result.explanation.tables["spares"]
    on_order = stats.poisson(400 * 1000 / 400_000)
    backorders = on_order.expect(lambda count: np.maximum(count - 2, 0))
    assert shelf["empty shelf"] == pytest.approx(on_order.sf(1), rel=0.005)
    assert shelf["mean wait"] == pytest.approx(1000 * backorders, rel=0.01)
    assert shelf["orders"] == pytest.approx(2000, rel=0.005)


def test_one_crew_follows_the_machine_repair_queue(pump_study):
    figures = {"mtbf": 10, "mttr": 2, "crew": "fitter"}
    result = pump_study(figures, fleet=3, crews={"fitter": {"size": 1}}, horizon=1e5).run()
    weights = np.array([math.perm(3, down) * 0.2**down for down in range(4)])
    chances = weights / weights.sum()
    load = 1 - chances[0]
    queue = chances @ [0, 0, 1, 2]
    (crew,) = result.explanation.tables["crews"]
    assert crew["load"] == pytest.approx(load, rel=1e-3)
    assert crew["mean wait"] == pytest.approx(queue / (load / 2), rel=1e-3)
    (downtime,) = result.explanation.tables["downtime"]
    assert downtime["crew wait"] == pytest.approx(1e5 * queue / 3, rel=1e-3)


def test_a_recommended_crew_that_cannot_keep_up_gets_a_note(pump_study):
    options = {"crews": {"fitters": {"cost": 1e6}}, "choose": {"fitters.size": [1, 5]}}
    study = pump_study({"mttr": 400, "crew": "fitters"}, fleet=8, objectives=["cost"], **options)
    assert not any("keep up" in note for note in study.notes)
    assert any("fitters cannot keep up with this design" in note for note in study.run().notes)


@pytest.mark.parametrize(
    ("time_unit", "horizon", "period", "lengths"),
    [
        ("years", 3.5, "year", [0.9, 1.9, 2.9]),
        ("years", 0.5, "horizon", [0.45]),
        ("cycles", 3, "horizon", [2.7]),
        ("", 3, "horizon", [2.7]),
    ],
)
def test_the_chance_that_a_year_misses_the_limit(pump_study, time_unit, horizon, period, lengths):
    # With no repair, a period misses 0.9 just if the failure comes before nine tenths of it.
    study = pump_study(
        {"mtbf": None, "mttr": None, "scale": 12, "shape": 1.2},
        time_unit=time_unit,
        horizon=horizon,
        evaluator=SIMULATION,
        constraints={"availability": {"min": 0.9}},
    )
    explanation = study.run().explanation
    miss = explanation.data["missed_limit"]
    expected = stats.weibull_min(1.2, scale=12).cdf(lengths).mean()
    assert miss["period"] == period
    assert 0 < miss["stderr"] < 0.01
    assert abs(miss["probability"] - expected) < 4 * miss["stderr"]
    assert "is below 0.9 is" in explanation.details


def test_the_pumping_stations_can_be_copied_and_run(cli):
    assert "ramsopt example pumping-stations" in cli("example", "system-design").out
    assert "Did you mean 'pumping-stations'" in cli("example", "pumping-station").err
    assert cli("example", "pumping-stations").code == 0
    ran = cli("run", "pumping-stations/study.toml", "--out", "out", "--set", "evaluator.runs=40")
    assert (ran.code, ran.err) == (0, "")
    assert re.search("fit .* stock .* staff .* replace ", " ".join(ran.out.split()))
    tables = {"plan", "costs", "downtime", "spares", "crews", "methods", "availability"}
    assert tables <= {path.stem for path in Path("out").glob("*.csv")}
