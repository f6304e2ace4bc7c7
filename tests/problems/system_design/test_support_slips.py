"""Slips in a study with support figures, and what the result says of them."""

import itertools

import numpy as np
import pytest

from ramsopt import InputError, Study

PUMP = {"Item": "pump", "Qty": 2, "MTBF (h)": 10_000, "MTTR (h)": 24, "Unit cost": 5000}
PLANNED = {"shape": 3, "preventive_time": 8, "preventive_cost": 100}


def study(*rows, **keys):
    gates = {"top": {"any": [row["Item"] for row in rows]}}
    problem = {"name": "system-design", "components": list(rows), "gates": gates, "top": "top"}
    return Study(problem | {"horizon": 43_800, "time_unit": "hours"} | keys)


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ({"No. required": 1}, {"required": 1}),
        ({"Min operating": 1}, {"required": 1}),
        ({"required": 1, "Standby type": "cold"}, {"required": 1, "dormancy": 0}),
    ],
)
def test_redundancy_is_read_under_other_headers(written, plain):
    assert study(PUMP | written).evaluate().metrics == study(PUMP | plain).evaluate().metrics


@pytest.mark.parametrize(
    "columns",
    [
        {"Standby units": 1},
        {"required": 1, "Redundancy type": "Cold standby"},
        {"required": 1, "Standby failure rate": 1e-5},
        {"required": 1, "Switch reliability": 0.98},
        {"required": 1, "Fail to start prob": 0.02},
    ],
)
def test_what_is_said_of_a_standby_is_never_dropped(columns):
    with pytest.raises(InputError, match=list(columns)[-1]):
        study(PUMP | columns)


def test_a_total_of_a_whole_row_is_not_multiplied_again():
    with pytest.raises(InputError, match="count all of a row's copies already"):
        study(PUMP | {"Total weight": 200}, totals=["Total weight"])


@pytest.mark.parametrize("written", [[7, 30], {"low": 7, "high": "30 days"}])
def test_a_chosen_number_needs_its_unit_beside_a_converted_column(written):
    row = PUMP | {"spares": 1, "Lead time (days)": 30}
    with pytest.raises(InputError, match="the table gives lead_time in 'days'"):
        study(row, choose={"pump.lead_time": written})
    notes = study(row, choose={"pump.lead_time": ["7 days", "30 days"]}).notes
    assert any("at no price" in note for note in notes)


def test_planned_work_that_defeats_redundancy_gets_a_note():
    row = PUMP | PLANNED | {"replace_at": 4000}
    assert any("fall due together" in note for note in study(row | {"required": 1}).notes)
    assert not any("fall due together" in note for note in study(row).notes)
    pair = study(row, row | {"Item": "other"}, gates={"top": {"all": ["pump", "other"]}})
    assert any("same replace_at" in note for note in pair.notes)


def test_a_dearer_alternative_with_the_old_spare_gets_a_note():
    row = PUMP | {"spares": 1, "lead_time": 500, "spare_cost": 5000}
    dearer = [{"component": "pump", "alternative": "premium", "production_cost": 15_000}]
    assert any(
        "keep the listed spare_cost" in note for note in study(row, alternatives=dearer).notes
    )


def test_a_part_that_is_left_out_causes_no_downtime():
    generator = PUMP | {"Item": "generator", "required": 1}
    gates = {"top": {"all": ["pump", "generator"]}}
    result = study(PUMP, generator, gates=gates, choose={"generator.quantity": [0]}).run()
    assert [row["downtime share"] for row in result.explanation.tables["breakdown"]] == [1, 0]


def test_a_long_advice_names_the_changes_first():
    rows = [PUMP | {"Item": f"p{number}", "required": 1} for number in range(12)]
    result = study(*rows, choose={"*.quantity": [2], "p11.quantity": [3], "p9.quantity": [2]}).run()
    assert result.explanation.summary.startswith("fit 3 × p11")


@pytest.mark.parametrize("mttr", [8, 48])
def test_the_modules_agree_with_the_evaluator_where_several_ages_coincide(mttr):
    first = PUMP | PLANNED | {"Qty": 1, "MTTR (h)": mttr, "required": 1}
    second = first | {"Item": "fan", "Qty": 2, "MTBF (h)": 50_000, "preventive_time": 4}
    problem = study(first, second, choose={"*.replace_at": [4380, 8760, "never"]}).problem
    split = problem.modules(["availability"])
    pump, fan = (module.up["availability"] for module in split.root.children)
    for options in itertools.product(range(3), repeat=2):
        model = problem.ctbn(np.array(options))
        (exact,) = model.network.solve({"": model.measures["availability"]}, 43_800).values()
        down = split.metrics["availability"].weights @ (1 - pump[options[0]] * fan[options[1]])
        assert down == pytest.approx(1 - exact, rel=split.accuracy / 2)
