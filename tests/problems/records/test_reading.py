"""Tables of records as people keep them, and the command `ramsopt fit`."""

import datetime
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ramsopt import InputError
from ramsopt_problems.records import Lifetimes, fit

INF = math.inf
LOG = "hours,event\n410,Failed\n620,F\n700,failure\n850,Suspended\n930,F\n1000,S\n1000,Censored\n"
AGES = [410, 620, 700, 850, 930, 1000, 1000]
CLEAN = Lifetimes(AGES, [410, 620, 700, INF, 930, INF, INF])


def assert_same(result, lifetimes):
    expected = fit(lifetimes)
    assert result.parameters == pytest.approx(expected.parameters)
    assert result.loglik == pytest.approx(expected.loglik)


def test_words_codes_and_units(write):
    assert_same(fit(write("log.csv", LOG)), CLEAN)
    assert fit("log.csv").time_unit == "hours"
    assert fit("log.csv", time_unit="days").b10 == pytest.approx(fit(CLEAN).b10 / 24)
    coded = {"age": AGES, "status": [0.0, 0, "0.0", 1, 0, 1, 1]}
    assert_same(fit({"data": coded, "events": {0: "failed", 1: "working"}}), CLEAN)
    with pytest.raises(InputError, match="packages disagree"):
        fit(coded)


def test_intervals_with_and_without_events():
    expected = Lifetimes([0, 1, 2, 3, 3], [1, 2, 2, INF, INF])
    assert_same(fit({"lower": [None, 1, 2, 3, 3], "upper": [1, 2, 2, None, "inf"]}), expected)
    events = ["Left", "Interval", "Failed", "Right", "Suspended"]
    assert_same(
        fit({"lower": [1, 1, 2, 3, 3], "upper": [1, 2, 2, 3, ""], "event": events}), expected
    )


def test_a_left_record_begins_at_its_entry():
    table = {"time": [4, 6, 9, 7], "event": ["Left", "F", "S", "F"], "entry": [2, None, 3, 0]}
    assert_same(fit(table), Lifetimes([2, 6, 9, 7], [4, 6, INF, 7], entry=[2, 0, 3, 0]))


def test_a_working_unit_of_age_zero_changes_nothing(write):
    result = fit(write("log.csv", LOG + "0,S\n"))
    assert_same(result, CLEAN)
    assert result.units == 8


START = datetime.date(2020, 1, 13)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y"]
)
def test_dates(form):
    def day(age):
        return (START + datetime.timedelta(age)).strftime(form)

    table = {
        "installed": [day(0)] * 7,
        "removed": [*map(day, AGES[:5]), "", None],
        "event": [*"FFFSF", "S", ""],
    }
    result = fit({"data": table, "as_of": START + datetime.timedelta(1000)})
    assert_same(result, CLEAN)
    assert result.time_unit == "days"


def test_dates_in_a_workbook_with_times_of_day():
    book = openpyxl.Workbook()
    book.active.append(["Installed", "Removed"])
    start = datetime.datetime(2021, 2, 3)
    for hours in (0, 30, 48, 100):
        book.active.append([start, start + datetime.timedelta(hours=hours)])
    book.save("log.xlsx")
    result = fit("log.xlsx", time_unit="hours")
    assert_same(result, Lifetimes([0, 30, 48, 100], [24, 30, 48, 100]))
    assert "each removal counts as a failure" in result.notes[0]


def test_dates_that_could_be_swapped_need_their_order():
    table = {"installed": ["01/02/2020", "03/02/2020"], "removed": ["2020-02-11", "2020-03-04"]}
    with pytest.raises(InputError, match=r"'01/02/2020' could have its day and month swapped"):
        fit(table)
    assert_same(fit({"data": table, "date_order": "dmy"}), Lifetimes([10, 30], [10, 30]))
    assert_same(fit({"data": table, "date_order": "mdy"}), Lifetimes([40, 2], [40, 2]))


def dated(installed, removed, **more):
    return {"data": {"installed": [installed], "removed": [removed]}, **more}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"time": [5, 0], "event": ["F", "F"]},
            "row 2, column 'time': '0' is a failure at the age 0",
        ),
        ({"time": [5, -1]}, "at least 0"),
        ({"time": [5, None], "event": ["F", "F"]}, "is empty"),
        ({"time": [5, 6], "event": ["F", None]}, "Say whether the unit failed"),
        ({"time": [5, 6], "event": ["F", "Replaced"]}, "'Replaced' is not a clear word"),
        ({"time": [5, 6], "censored": ["F", "T"]}, "'F' is not a clear word"),
        ({"time": [5, 6], "delta": [1, 0]}, "If 'delta' says which units failed"),
        ({"time": [5, 6], "result": ["failed", "ok"]}, "If 'result' says which units failed"),
        ({"time": [5, 6], "start": [1, 2]}, "read it as the column entry"),
        ({"time": [5, 6], "entry": [5, 1]}, "must be below the age"),
        ({"time": [5, 6], "count": [1, 0.5]}, "whole number"),
        ({"lower": [5], "upper": [4]}, "is less than"),
        ({"lower": [5]}, "but not 'upper'"),
        ({"lower": [2], "upper": [4], "event": ["Right"]}, "takes one age"),
        ({"lower": [2], "upper": [None], "event": ["Failed"]}, "needs an upper age"),
        ({"lower": [2], "upper": [4], "entry": [3]}, "above the row's lower age"),
        ({"time": [3], "lower": [2], "upper": [4]}, "Keep one"),
        ({"event": ["F"], "length": [3]}, "needs the column 'time'.*length"),
        ({"time": [5, 6], "component": ["pump", "fan"]}, "several names under 'component'"),
        ({"data": {"time": [5]}, "events": {1: "failed"}}, "no column 'event'"),
        ({"data": {"time": [5]}, "events": {1: "yes"}}, "must mean failed, working"),
        (dated("2020-03-01", "2020-02-01"), "'2020-02-01' is before the unit was installed"),
        (dated("2020-03-01", ""), "as_of = 2024-03-31"),
        (dated("2020-03-01", "", as_of="2020-01-01"), "is after the date as_of"),
        (dated("2020-03-01", "2021-01-01", as_of="2020-06-01"), "is after the date as_of"),
        (dated("2020-03-01", "", as_of="01/02/2021"), "not a clear date"),
        (dated("2020-02-30", "2021-01-01"), "is not a date"),
        (dated("2020-02-03", "9999-12-31"), "is not a date"),
        (dated(43831, 44000), "is not a date"),
        ({"installed": ["13/01/2020", "01/14/2020"], "removed": ["2021-01-01"] * 2}, "order"),
    ],
)
def test_faults_are_named(table, message):
    with pytest.raises(InputError, match=message):
        fit(table)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"law": "weibul"}, "Did you mean 'weibull'"),
        ({"prior": {"shap": 2}}, "Did you mean 'shape'"),
        ({"prior": {"scale": 900}}, "leaves nothing to fit"),
        ({"prior": {"scale": {"median": 900}}}, "a median and a factor"),
        ({"prior": {"scale": {"median": -1, "factor": 2}}}, "must lie between"),
        ({"prior": {"scale": {"low": 9, "high": 3}}}, "low must be below high"),
        ({"shape": 2, "law": "lognormal"}, "has no shape"),
        ({"shape": 0}, "must lie between"),
    ],
)
def test_faulty_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        fit(CLEAN, **keywords)


@pytest.mark.parametrize("arrays", [([2], [1]), ([np.nan], [1]), ([0], [0]), ([1, 2], [1, 2, 3])])
def test_faulty_arrays(arrays):
    with pytest.raises(InputError):
        Lifetimes(*arrays)


def test_one_component_of_a_log():
    table = {"component": ["Pump", "fan", "pump", "pump"], "time": [3, 50, 4, 6]}
    assert_same(fit(table, where={"component": "pump"}), Lifetimes([3, 4, 6], [3, 4, 6]))
    assert fit({"data": table, "ignore": "component"}).units == 4


def test_the_json(cli, write):
    write("log.csv", LOG.replace("hours", "Betrieb"))
    prior = 'prior={shape={median=2, factor=1.5}, mean={median="1 month", factor=2}}'
    settings = ["--set", "columns.time=Betrieb", "--set", "time_unit=hours", "--set", prior]
    content = cli("fit", "log.csv", *settings, "--json").json
    assert content["parameters"] == pytest.approx(fit(CLEAN).parameters)
    assert list(content["intervals"]) == list(content["posterior"]) == ["shape", "scale", "b10"]
    assert [law["law"] for law in content["laws"]] == ["weibull", "lognormal", "exponential"]
    assert not Path("results").exists()


def test_advice_is_in_the_terms_of_the_command(cli, write):
    ran = cli("fit", write("log.csv", "time,event\n4,1\n5,1\n6,0\n"))
    assert ran.code == 2
    setting = ran.err.split("'events=")[1].split("'")[0]
    assert cli("fit", "log.csv", "--set", f"events={setting}", "--json").json["failures"] == 2
    assert "Did you mean 'prior'" in cli("fit", "log.csv", "--set", "priors=1").err


@pytest.mark.parametrize(
    ("shape", "words"),
    [(3, "show wear-out"), (0.4, "show early failures"), (1, "do not show whether")],
)
def test_wear_out_in_words(shape, words):
    ages = (-np.log((np.arange(30) + 0.5) / 30)) ** (1 / shape)
    for law in ("weibull", "lognormal", "exponential"):
        result = fit(Lifetimes(ages, ages), law)
        assert words in result.summary
        assert result.wear_out == (shape == 3)


def test_the_page(cli, write):
    ran = cli("fit", write("a&b.csv", LOG.replace("event", "event,<script>")), "--out", "out")
    assert ran.code == 0
    assert "4 failures among 7 units" in ran.out
    page = Path("out/fit.html").read_text("utf-8")
    assert page.count("<svg") == 2
    assert "could not be drawn" not in page
    assert "<script>" not in page
    assert "a&amp;b.csv" in page
    assert cli("fit", "a&b.csv", "--out", "out", "--json").code == 0
    write("out/fit.html", "my own page")
    assert "Saving would replace" in cli("fit", "a&b.csv", "--out", "out").err


def test_the_page_of_records_with_no_failure(cli, write):
    write("log.csv", "time,event,count\n500,S,10\n")
    ran = cli("fit", "log.csv", "--set", "shape=2")
    assert "the scale is at least 913.5, at 95% confidence" in ran.out
    assert "could not be drawn" not in Path("results/log/fit.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Reason for removal", ["Seal leak", "Overhaul", "Seal leak"]),
        ("WO Type", ["CM", "PM", "CM"]),
        ("Failure Mode", ["Seal leak", None, "Bearing"]),
        ("Still running", [None, "x", None]),
    ],
)
def test_a_column_that_may_tell_failures_from_removals_is_not_passed_over(title, cells):
    with pytest.raises(InputError, match=f"If '{title}' says which units failed"):
        fit({"Serial": ["A", "B", "C"], "time": [5, 7, 9], title: cells})


def test_planned_work_is_no_failure():
    result = fit({"time": [5, 7, 9], "event": ["CM", "PM", "Breakdown"]}, law="exponential")
    assert result.parameters["mean"] == pytest.approx(21 / 2)


def test_the_advice_on_unknown_codes_guesses_no_meaning():
    with pytest.raises(InputError, match=r'events = \{ "Yes" = "\?", "No" = "\?" \}'):
        fit({"time": [5, 7, 9], "censored": ["Yes", "No", "No"]})


def test_counts_and_parts_under_other_headers():
    records = {"time": [5, 7, 9], "event": [*"FFS"]}
    with pytest.raises(InputError, match="number of like units"):
        fit(records | {"No. of pumps": [1, 2, 40]})
    assert any("'Pumps'" in note for note in fit(records | {"Pumps": [1, 2, 40]}).notes)
    assert fit(records | {"Qty installed": [1, 2, 40]}).units == 43
    with pytest.raises(InputError, match="several names under 'Part'"):
        fit(records | {"Part": ["seal", "bearing", "seal"]})


def test_an_age_with_a_plus_is_not_turned_into_a_failure():
    with pytest.raises(InputError, match="means at least that much"):
        fit({"time": ["1200", "3400+", "2200"]})


def test_one_failure_only_hints_at_wear_out():
    result = fit({"time": [4900, 5000], "event": [*"FS"], "count": [1, 10]})
    assert result.summary.startswith("The records hint at wear-out, but have only 1 failure.")
