"""Parts lists and alternatives as engineers keep them, each against a plain twin."""

from pathlib import Path

import openpyxl
import pytest

from ramsopt import InputError, Study

HEADER = "component,mtbf,mttr,production_cost,repair_cost"
PLAIN = f"{HEADER}\npump,2000,24,1200,300\nvalve,10000,8,400,100\n"
FACTORS = "component,alternative,failure_factor,repair_factor,cost_factor\n"


@pytest.fixture
def study(tmp_path):
    def make(components=PLAIN, alternatives=None, **options):
        problem = {"name": "system-design", "top": "line", "horizon": 8760, "time_unit": "hours"}
        problem |= {"repair_threshold": 12, "gates": {"line": {"any": ["pump", "valve"]}}}
        for key, text in (("components", components), ("alternatives", alternatives)):
            if isinstance(text, Path):
                problem[key] = text
            elif text:
                problem[key] = tmp_path / f"{key}.csv"
                problem[key].write_text(text, encoding="utf-8")
        return Study(problem | options)

    return make


def with_column(title, pump, valve):
    return f"{HEADER},{title}\npump,2000,24,1200,300,{pump}\nvalve,10000,8,400,100,{valve}\n"


def assert_alike(loaded, twin, candidate=None):
    expected = twin.evaluate(candidate).metrics
    assert loaded.evaluate(candidate).metrics == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(HEADER, "Part,MTTF,Mean time to repair,Unit cost,Cost per repair"),
        PLAIN.replace(HEADER, "Item,Mean time between failures (h),MDT,Price ($),Repair cost ($)"),
        "Name,λ [FIT],Repair time (min),Cost ($k),Repair cost\n"
        "pump,500000,1440,1.2,300\nvalve,100000,480,0.4,100\n",
        "Equipment,FPMH,MTTR,Cost,Repair cost\npump,500,1 day,1200,300\nvalve,100,8 h,400,100\n",
        f"{HEADER},Qty,Duty cycle\npump,500,24,1200,300,1,25%\nvalve,10000,8,400,100,,100%\n",
        with_column("Distribution,Beta,Required,Lead time", "Exponential,1,1,0", "exp,,all,"),
        "Part,AFR (%),MTTR,Cost,Repair cost,Pcs\npump,438,24,1200,300,1\nvalve,87.6,8,400,100,1\n",
        "Part,FIT each,MTTR,Cost,Repair cost\npump,5e5,24,1200,300\nvalve,1e5,8,400,100\n",
        "Part,Unit FPMH,MTTR,Cost,Repair cost\npump,500,24,1200,300\nvalve,100,8,400,100\n",
        with_column("% operating time", 50, 100).replace("2000", "1000"),
        with_column("Run time (%)", 50, 100).replace("2000", "1000"),
        with_column("Arrangement", "Series", "1oo1"),
        PLAIN + "\nSource: handbook\nPrepared by,Design office\nDate,2026-11-02\nRev,3\n",
        with_column("MTBF source,Cost centre", "OREDA,7", "field,7"),
    ],
)
def test_usual_names_and_units_give_the_plain_result(study, text):
    assert_alike(study(text), study())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (with_column("Qty,Configuration", f"2,{cell}", "1,"), "For redundancy")
            for cell in ("1oo2", "N+1", "Parallel", "2 x 100%", "Duty/Standby")
        ),
        (with_column("Hours/day", 12, 24), "as duty"),
        (with_column("Environment factor", 2, 1), "with its factors in it"),
        (with_column("Qty,Each", "2,600", "4,100"), 'production_cost = "Each"'),
        ("Part,Qty,Base,FIT\npump,2,50,100\nvalve,1,20,20\n", 'failure_rate = "Base"'),
        ("Part,Adjusted failure rate\npump,1e-4\nvalve,1e-4\n", "mean 'failure_rate'"),
        ("Item,Description,MTBF\n1,Pump,2000\n2,Valve,9000\n", 'component = "Description"'),
        (
            "Part,MTBF,Labour cost per repair,Parts cost per repair\npump,9,1,2\nvalve,9,3,4\n",
            "add up the parts",
        ),
        (
            "Level,Part,Qty,FPMH\n1,train,2,\n2,pump,1,50\n2,valve,1,20\n",
            "First give each part its total quantity",
        ),
    ],
)
def test_a_list_that_would_give_a_wrong_figure_is_refused(study, text, message):
    with pytest.raises(InputError, match=message):
        study(text)


@pytest.mark.parametrize(("total", "is_noted"), [(1600, True), (2800, False)])
def test_a_total_without_the_quantities_is_noted(study, total, is_noted):
    text = f"Part,Qty,MTBF,Cost\npump,2,2000,1200\nvalve,1,9000,400\nTotal,3,,{total}\n"
    loaded = study(text)
    assert any("leaves out the quantities" in note for note in loaded.notes) == is_noted
    assert loaded.evaluate().metrics["cost"] == 2800


def test_copies_that_are_all_needed_are_read(study):
    loaded = study(with_column("Qty,Configuration,Total cost", "2,2oo2,2400", "1,1oo1,400"))
    assert_alike(loaded, study(with_column("Qty", 2, 1)))


@pytest.mark.parametrize(
    ("components", "title", "cell", "message"),
    [
        (PLAIN, "Cost", "+2000", "looks like a change"),
        (PLAIN, "Cost", "+$2000", "looks like a change"),
        (PLAIN, "MTBF", "+500", "looks like a change"),
        (PLAIN, "MTTR", "0.5x", "neither a number"),
        (PLAIN, "Upgrade cost", "2000", "Write a change as"),
        (PLAIN, "NRE", "20000", "paid once"),
        (PLAIN.replace("mttr", "MTTR (days)"), "MTTR", "1", 'units = { mttr = "days" }'),
    ],
)
def test_an_alternative_with_two_readings_is_refused(study, components, title, cell, message):
    alternatives = f"Part,Option,{title}\npump,standard,\npump,heavy,{cell}\n"
    with pytest.raises(InputError, match=message):
        study(components, alternatives)


@pytest.mark.parametrize("code", ["+0%;-0%;0%", '"+"0%', r"\+0%"])
def test_a_plus_sign_in_a_cell_format_counts(study, tmp_path, code):
    book = openpyxl.Workbook()
    for row in (["Part", "Option", "cost_factor"], ["pump", "std", 0], ["pump", "heavy", 0.4]):
        book.active.append(row)
    for cell in ("C2", "C3"):
        book.active[cell].number_format = code
    book.save(tmp_path / "options.xlsx")
    twin = study(alternatives="Part,Option,cost_factor\npump,std,1\npump,heavy,1.4\n")
    loaded = study(alternatives=tmp_path / "options.xlsx")
    for option in ("std", "heavy"):
        assert_alike(loaded, twin, {"pump": option})


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("pump,heavy,4000", "not among the choices"),
        ("pump,heavy,4000\npump,standard,2000", "move it to the top"),
    ],
)
def test_a_baseline_that_is_not_the_listed_part_is_noted(study, rows, note):
    notes = study(alternatives=f"Part,Option,MTBF\n{rows}\n").notes
    assert any(note in written for written in notes)


def test_study_keys_take_units(study):
    def node(rate):
        move = {"source": "up", "target": "down", "rate": rate}
        return {"seal": {"states": ["up", "down"], "transitions": [move]}}

    common = {"gates": {"line": {"any": ["pump", "valve", "seal"]}}, "currency": "USD"}
    written = {"horizon": "1 year", "repair_threshold": "0.5 days", "fixed_cost": "$2k"}
    loaded = study(nodes=node("50 FPMH"), **written, **common)
    assert_alike(loaded, study(nodes=node(5e-5), fixed_cost=2000, **common))


def test_a_study_with_no_time_unit_takes_that_of_its_table(study):
    metrics = study(PLAIN.replace("mtbf", "MTBF (h)"), time_unit="").problem.metrics
    assert {metric.name: metric.unit for metric in metrics}["mttf"] == "hours"
    assert metrics[1].uptime_over == (8760, "hours")


@pytest.mark.parametrize(
    ("title", "pump", "valve"),
    [
        ("η", 2200, 11000),
        ("Distribution", "Weibull", "Exponential"),
        ("Spares", 2, 0),
        ("Lead time (days)", 30, 5),
        ("Crew", "fitters", "fitters"),
        ("Redundancy", "1oo2", "none"),
        ("Required", 2, 1),
        ("MLDT", 72, 0),
        ("Lead time distribution", "Normal", "Exponential"),
        ("Repairable", "No", "Yes"),
        ("Operating hours per day", 6, 24),
    ],
)
def test_a_column_that_the_model_cannot_apply_is_refused_by_name(study, title, pump, valve):
    with pytest.raises(InputError, match=title.partition(" (")[0]):
        study(with_column(title, pump, valve))


@pytest.mark.parametrize(
    "text",
    [
        f"Level,{HEADER}\n1,Hydraulics,1667,21.3,1600,267\n2,pump,{{}}\n2,valve,{{}}\n",
        f"Level,{HEADER}\n1,Hydraulics,,,,\n2,pump,{{}}\n2,valve,{{}}\n",
        f"WBS,{HEADER}\n1,Hydraulics,,,1600,\n1.1,pump,{{}}\n1.2,valve,{{}}\n",
        f"Parent,{HEADER}\nHydraulics,pump,{{}}\nHydraulics,valve,{{}}\n,Hydraulics,1667,,,\n",
        f"{HEADER}\nHydraulics,1660,21.3,1600,267\npump,{{}}\nvalve,{{}}\n",
        f"{HEADER}\nPlant,,,,\npump,{{}}\nvalve,{{}}\nHydraulics,1670,21,1600,9\n",
        f"{HEADER}\npump,{{}}\nvalve,{{}}\nLine,900,20,1600,400\n",
    ],
)
def test_assemblies_are_left_out_with_a_note(study, text):
    loaded = study(text.format("2000,24,1200,300", "10000,8,400,100"))
    assert_alike(loaded, study())
    assert any("Hydraulics" in note or "Line" in note for note in loaded.problem.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{PLAIN}line,900,21,5000,400\n", "'line' is also a gate"),
        (f"{PLAIN}Skid,900,21,1600,400\n", "'Skid' costs as much as pump, valve together"),
        (
            "component,mtbf,Qty\nline,1667,2\npump,2000,1\nvalve,10000,1\n",
            "may or may not multiply",
        ),
    ],
)
def test_a_row_that_may_be_an_assembly_is_refused(study, text, message):
    with pytest.raises(InputError, match=message):
        study(text)


def test_a_component_in_no_gate_is_named_and_its_cost_counts(study):
    loaded = study(f"{PLAIN}body,never,1,1600,0\n")
    assert loaded.evaluate().metrics["cost"] == pytest.approx(
        study().evaluate().metrics["cost"] + 1600
    )
    assert "No gate or stress leads from body" in loaded.problem.notes[0]


@pytest.mark.parametrize(
    ("columns", "standard", "heavy"),
    [
        ("MTBF,MTTR,cost_factor", "2000,24,1", "4000,48,2"),
        ("MTBF factor,MTTR factor,Cost multiplier", "1,1,1", "2,2,2"),
        ("λ (FPMH),Repair time (days),Unit cost,Repair cost", ",same,-,", "250,2,2400,600"),
        ("duty,repair_factor,Production cost factor,Repair cost factor", ",,,", "50%,0.5,2,2"),
        ("mtbf,failure_factor,repair_factor,cost_factor", ",1,1,1", "4000,0.5,0.5,+100%"),
    ],
)
def test_alternatives_may_be_written_in_many_ways(study, columns, standard, heavy):
    loaded = study(alternatives=f"Part,Option,{columns}\npump,std,{standard}\npump,heavy,{heavy}\n")
    twin = study(alternatives=f"{FACTORS}pump,std,1,1,1\npump,heavy,0.5,0.5,2\n")
    for label in ("std", "heavy"):
        assert_alike(loaded, twin, {"pump": label})


@pytest.mark.parametrize(
    ("components", "columns", "cells", "message"),
    [
        (PLAIN, "mtbf,failure_factor", "4000,0.1", "given outright, but a factor"),
        (PLAIN, "mtbf_factor,failure_factor", "2,2", "does not agree with failure_factor"),
        (PLAIN, "mttr_factor", "0", "must be above 0"),
        (PLAIN, "Extra cost,duty", "500,1", "'Extra cost'.*Write a change as"),
        (PLAIN, "Reliability factor,cost_factor", "2,1", "'Reliability factor'"),
        (with_column("Qty,required", "3,2", "1,1"), "quantity", "1", "2 required, which is more"),
        ("component,mtbf\npump,9\nvalve,9\n", "Cost", "5\npump,y,", "no such figure of its own"),
    ],
)
def test_unclear_alternatives_are_refused(study, components, columns, cells, message):
    with pytest.raises(InputError, match=message):
        study(components, f"component,alternative,{columns}\npump,x,{cells}\n")


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"components": "component,failure_rate\npump,500\nvalve,100\n"}, "FIT"),
        ({"components": "component,λ\npump,500\nvalve,9\n", "time_unit": ""}, "FIT"),
        (
            {"components": "component,mtbf,mttr\npump,2,24\nvalve,9,8\n", "time_unit": "years"},
            "life",
        ),
        ({"horizon": 10}, "The horizon, 10, is shorter"),
        ({"repair_threshold": 0.005}, "The repair_threshold"),
        ({"alternatives": "component,alternative,Cost\npump,x,1.2\n"}, "x for pump"),
        ({"alternatives": "component,alternative,Cost\npump,x,0\npump,y,500\n"}, "not added"),
        ({"alternatives": f"{FACTORS}pump,x,1,1,120\n"}, "not a percentage"),
        ({"components": with_column("Qty", 0, 1)}, "always down: pump"),
        ({"alternatives": "component,alternative,Qty\npump,x,1\npump,y,2\n"}, "no redundancy"),
    ],
)
def test_a_likely_slip_gets_a_note(study, change, note):
    assert any(note in written for written in study(**change).problem.notes)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"horizon": 24},
        {"horizon": 1e9},
        {"components": with_column("Qty", 2, 500)},
        {"alternatives": f"{FACTORS}pump,x,1,1,1\npump,y,0.001,9,12\n"},
        {
            "components": f"{HEADER}\npump,0.1,0.003,9,9\nvalve,3,0.001,9,9\n",
            "time_unit": "years",
            "horizon": 10,
            "repair_threshold": 0.002,
        },
    ],
)
def test_ordinary_inputs_get_no_note(study, change):
    assert study(**change).problem.notes == []


def test_only_another_reading_adds_to_the_fingerprint(study):
    keys = set(study().problem.fingerprint())
    assert keys == {"components", "top", "horizon", "time_unit", "repair_threshold", "gates"}
    assert set(study(f"{PLAIN}Skid,1660,21.3,1600,267\n").problem.fingerprint()) > keys


def test_names_with_other_separators_are_not_sought_in_another_column(study):
    text = "component,description,mtbf,mttr\nmain pump,main_pump,2000,24\n"
    problem = study(text, gates={"line": {"any": ["main_pump"]}}).problem
    assert problem.components == ["main pump"]
