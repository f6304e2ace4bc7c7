"""Stocks and tests as their keepers write them, each against a plain twin."""

import pytest

from ramsopt import InputError, Study

TESTS = "age,tested,failed\n12,20,1\n36,20,2\n60,20,4\n84,20,8\n"
UNITS = "unit,age\nL1,12\nL2,24\nL3,48\nL4,72\n"
FAILED = {12: 1, 36: 2, 60: 4, 84: 8}


@pytest.fixture
def study(tmp_path):
    def make(units=UNITS, tests=TESTS, **options):
        problem = {"name": "stockpile", "time_unit": "months", "use_times": [12, 24]}
        for key, text in (("units", units), ("tests", tests)):
            problem[key] = tmp_path / f"{key}.csv"
            problem[key].write_text(text, encoding="utf-8")
        return Study(problem | {"quotas": [2, 1]} | options)

    return make


def grouped(header, passed, failed):
    rows = [f"{age},{passed},{20 - n}\n{age},{failed},{n}\n" for age, n in FAILED.items()]
    return f"{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    "change",
    [
        {"tests": grouped("age,result,Qty", "Pass", "Fail")},
        {"tests": grouped("Age at test,Pass/Fail,count", "P", "F")},
        {"tests": grouped("age,Outcome,Quantity", "Go", "No-go")},
        {"tests": grouped("age,Status,Number", "Passed", "Failed")},
        {"tests": grouped("age,Passed (Y/N),Qty", "Y", "N")},
        {"tests": grouped("age,Failed?,N", "no", "yes")},
        {"tests": TESTS.replace("tested,failed", "Qty,Failures")},
        {"tests": TESTS.replace("tested,failed", "No. of tests,No. failed")},
        {"tests": TESTS.replace("tested,failed", "Rounds fired,Duds")},
        {"tests": "Age (years),Sample size,Successes\n1,20,19\n3,20,18\n5,20,16\n7,20,12\n"},
        {"units": "Serial,Age (years)\nL1,1\nL2,2\nL3,4\nL4,6\n"},
        {"units": "Lot,Age,Qty\nL0,5,0\nL1,12,1\nL2,24,1\nL3,48,1\nL4,72,1\n"},
        {"units": "unit,age,Status\nL0,,Scrapped\nL1,12,OK\nL2,24,ok\nL3,48,OK\nL4,72,Available\n"},
        {"units": "unit,age,Status\nL0,5,Expended\nL1,12,\nL2,24,\nL3,48,\nL4,72,\n"},
        {
            "units": "unit,age,Condition\nL0,5,H\nL1,12,A\nL2,24,A\nL3,48,A\nL4,72,A\n",
            "statuses": {"A": "usable", "H": "unusable"},
        },
        {"use_times": ["1 year", "730 days"]},
    ],
)
def test_usual_layouts_give_the_plain_result(study, change):
    expected = study().evaluate()
    found = study(**change).evaluate()
    assert found.candidate == expected.candidate
    assert found.metrics == pytest.approx(expected.metrics, rel=1e-9)


def test_results_in_the_first_column_are_no_titles(study):
    rows = [("pass", 12), ("fail", 20), ("pass", 30), ("fail", 40)]
    one = study(tests="result,age\n" + "".join(f"{result},{age}\n" for result, age in rows))
    assert one.problem.evidence.passed.tolist() == [1, 0, 1, 0]


def test_a_lot_is_so_many_like_units(study):
    lots = study("Lot,age,Qty\nA,12,4\nB,60,1\nC,80,3\n", quotas=[3, 3])
    result = lots.run()
    ages = [12] * 4 + [60] + [80] * 3
    one_by_one = "".join(f"u{number},{age}\n" for number, age in enumerate(ages))
    twin = study(f"unit,age\n{one_by_one}", quotas=[3, 3])
    assert result.best.metrics == pytest.approx(twin.run().best.metrics)
    assert list(result.best.candidate)[3:6] == ["A #4", "B", "C #1"]
    plan = result.explanation.tables["plan"]
    for key, totals in (("unit", {"A": 4, "B": 1, "C": 3}), ("period", {0: 2, 1: 3, 2: 3})):
        for value, total in totals.items():
            assert sum(row["quantity"] for row in plan if row[key] == value) == total
    assert [one.problem.tables[0]["reading"] for one in (lots, twin)] == [2, 1]


def test_units_that_are_left_out_are_named(study):
    problem = study("unit,age,Status\nL0,5,Scrapped\nL1,12,OK\nL2,24,OK\nL3,48,OK\n").problem
    assert any("for their status: L0." in note for note in problem.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"units": "unit,age,Status\nL1,12,On hold\n"}, "'On hold'.*statuses = "),
        ({"units": "unit,age,Status\nL1,12,OK\nL2,12,\n"}, "row 3.*is empty"),
        ({"units": "unit,age,Status\nL1,12,Scrapped\n"}, "no usable unit"),
        ({"units": "unit,age,Status\nL1,12,Scrapped\nL2,12,OK\n"}, "quotas.*status: L1"),
        (
            {"tests": "Number,age,result\n" + "".join(f"{n},{n},pass\n" for n in range(1, 9))},
            "as if it numbered the tests",
        ),
        ({"units": "unit,age,Balance\nL1,12,40\nL2,24,7\n"}, 'quantity = "Balance"'),
        ({"tests": "age,Shots,failed\n12,20,0\n36,20,1\n"}, 'tested = "Shots"'),
        ({"units": "unit,age,Qty\nL1,12,2.5\n"}, "not a whole number"),
        ({"units": "unit,age,Qty\nL1,12,9000000000\n"}, "above the limit"),
        ({"tests": grouped("age,failed,Qty", 0, 1)}, "one of the row's units, or all"),
        ({"tests": "age,result,Status\n12,pass,Valid\n9,fail,Void\n"}, "Status"),
    ],
)
def test_what_has_no_sure_reading_is_refused(study, change, message):
    with pytest.raises(InputError, match=message):
        study(**change)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"units": "unit,age\nL1,1\nL2,2\nL3,4\nL4,6\n"}, "different units"),
        ({"units": "unit,age\nL1,365\nL2,730\nL3,1460\n"}, "different units"),
        ({"units": "unit,age,Bay\nL1,12,7\nL2,24,3\nL3,48,3\n"}, "each row counts as one unit"),
        ({"use_times": [2027, 2028]}, "They count from now"),
    ],
)
def test_a_likely_slip_of_units_gets_a_note(study, change, note):
    assert any(note in one for one in study(**change).problem.notes)
    assert study().problem.notes == []


def test_the_summary_is_the_decision_alone(study):
    explanation = study(quotas=[4], use_times=[6]).run().explanation
    assert explanation.summary == "use the 4 units that plan.csv names, now aged 12 to 72 months."
    assert explanation.details.startswith("Going by 80 past tests")


def test_a_plan_is_labelled_by_its_units_or_else_by_their_ages(study):
    few = study().problem
    assert few.describe_candidate(few.space.baseline()) == "period 1: L1, L2; period 2: L3"
    many = study("Lot,age,Qty\nA,12,30\nB,60,10\n", quotas=[20, 20]).problem
    label = many.describe_candidate(many.space.baseline())
    assert label == "mean age now, by period: 12, 36 months"
