"""Tables as engineers lay them out. In a table's text, " / " ends a row."""

import json
import pickle
import re
import tomllib
from pathlib import Path

import openpyxl
import pytest

from ramsopt import Column, InputError, Units, read_table

COLUMNS = [
    Column("part", "text", unique=True, aliases=("name",)),
    Column("mtbf", required=False, dimension="time", aliases=("MTTF",)),
    Column("repair_time", required=False, dimension="time"),
    Column("rate", required=False, dimension="rate", aliases=("λ", "FIT", "annual failure rate")),
    Column("cost", required=False, dimension="money"),
    Column("share", required=False, dimension="share", aliases=("duty cycle",)),
    Column("factor", required=False, dimension="factor"),
    Column("x", required=False, dimension="any"),
]
ORIGINAL = [column.name for column in COLUMNS if column.name != "factor"]
PLAIN = "part,mtbf,cost / a,8760,500 / b,17520,700"
EXPECTED = {"part": ["a", "b"], "mtbf": [8760, 17520], "cost": [500, 700]}


@pytest.fixture
def read(write):
    def read(text, columns=COLUMNS, time_unit="hours", **keys):
        path = write("t.csv", text.replace(" / ", "\n")) if isinstance(text, str) else text
        units = Units(time_unit, "USD")
        return read_table({"path": path, **keys}, columns, units=units, original_names=ORIGINAL)

    return read


def values(table):
    return {name: table[name].tolist() for name in table.columns}


def column_of(title, *cells):
    return f'part,"{title}"' + "".join(f' / p{row},"{cell}"' for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        *((t, 17520) for t in ["MTBF (years)", "mtbf_yr", "MTBFYears", "MTBF in years"]),
        *((t, 17520) for t in ["MTBF, yr", "MTBF\n[y]", "MTTF (MTBF) (yrs)*", "MTBF - years"]),
        *((t, 17520) for t in ["Predicted MTBF (yr)", "MTBF (field, years)"]),
        *((t, 2e-9) for t in ["λ [FIT]", "FIT", "Rate FIT", "Rate (per 10⁹ h)"]),
        ("Annual failure rate (%)", 0.02 / 8760),
        ("Rate per year", 2 / 8760),
        ("Cost ($k)", 2000),
        ("Share %", 0.02),
        ("Share [-]", 2),
        ("Duty cycle", 2),
        ("Duty cycle (%)", 0.02),
    ],
)
def test_units_in_headers(read, title, expected):
    table = read(column_of(title, 2))
    assert table[table.columns[1]][0] == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("title", ["Life (years)", "Life, yr", "Years between failures", "years"])
def test_units_in_mapped_headers(title):
    source = {"data": [{"part": "a", title: 2}], "columns": {"mtbf": title}}
    assert read_table(source, COLUMNS, units=Units("months"))["mtbf"].tolist() == [24]


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("mtbf", ["2 yr", "2000", "1.5k h"], [17520, 2000, 1500]),
        ("mtbf (days)", ["2", "12 h"], [48, 12]),
        ("rate", ["1.2x10^-6", "3×10⁻⁵", "5 FIT"], [1.2e-6, 3e-5, 5e-9]),
        ("cost", ["$1,200", "$300"], [1200, 300]),
        ("cost", ["$1.2k", "5 USD", " $-   ", "–", "(1,200.00)"], [1200, 5, 0, 0, -1200]),
        ("cost ($k)", ["$1.2", "$2"], [1200, 2000]),
        ("share", ["0.5", "25%"], [0.5, 0.25]),
        ("share (%)", ["25", "50%"], [0.25, 0.5]),
        ("factor", ["+100%", "-20%", "1", "0%"], [2, 0.8, 1, 1]),
        ("factor", ["2x", "×3", "50%"], [2, 3, 0.5]),
        ("x", ["2 kg", "500 g"], [2, 0.5]),
        ("x (h)", ["2 days", "5"], [48, 5]),
    ],
)
def test_units_in_cells(read, title, cells, expected):
    table = read(column_of(title, *cells))
    assert table[table.columns[1]].tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "part,mtbf,cost / ,years,$k / a,1,0.5 / b,2,0.7",
        "part,mtbf,cost / [-],[yr],[k$] / a,1,0.5 / b,2,0.7",
        "Units:,years,$k / part,mtbf,cost / a,1,0.5 / b,2,0.7",
        ",Times (years),Costs in $k / part,mtbf,cost / a,1,0.5 / b,2,0.7",
        "part,mtbf,Unit,cost,Unit / a,1,yr,500,$ / b,730,days,0.7,$k",
        "part,MTBF unit,mtbf,cost,Currency / a,yr,1,500,USD / b,h,17520,700,USD",
        "part,mtbf,,cost / a,1,yr,500 / b,2,yr,700",
        "Part,Reliability,Money / ,MTBF,Cost / a,8760,500 / b,17520,700",
        "part,a,b / mtbf,8760,17520 / cost,500,700",
        "Figure,Unit,a,b / MTBF,years,1,2 / Cost,$k,0.5,0.7",
        "name,MTTF,cost / a,8760,500 / b,17520,700",
        PLAIN + " /  / Notes: / 1. From the vendor, rev C / * in hours",
        PLAIN + " /  / The vendor has not confirmed these",
        PLAIN + " / Total,5840,1200",
        PLAIN + " / TOTAL:,,1200",
        PLAIN + " / ,Total,1200",
        PLAIN + " / ,,1200",
        PLAIN + " / Total hydraulics,5840,1200",
        PLAIN + " / Min,8760,500 / Max,17520,700 / Avg.,13140,600 / Std dev,6194,141.4",
        PLAIN + " / Best,17520,500",
        PLAIN + " / All parts,5840,1200",
        PLAIN + " / Total/Average,13140,1200",
        PLAIN + " / Min/Max,8760,700",
        "part,mtbf,cost / Grand total,5840,1200 / a,8760,500 / Sub-total,8760,500 / b,17520,700",
        "part,mtbf,cost / a,8760,500 / part,mtbf,cost / b,17520,700",
        "part,mtbf,cost / Pumps: / a,8760,500 / --- / b,17520,700",
        "Level,part,mtbf,cost / 1,Hydraulics,, / 2,a,8760,500 / 2,b,17520,700",
        "WBS,part,mtbf,cost / 1,Hydraulics,5840,1200 / 1.1,a,8760,500 / 1.2,b,17520,700",
        "part,Parent,mtbf,cost / a,H,8760,500 / b,H,17520,700 / H,,5840,1200",
    ],
)
def test_layouts_with_one_reading(read, text):
    table = read(text)
    assert values(table) == EXPECTED
    assert table.account["reading"] == 2


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Parts list, all times in hours / " + PLAIN,
        "part,mtbf,cost / a,8760,$500 / b,17520,$700",
        "part,mtbf,MTTF,cost,Name / a,8760,1,500,x / b,17520,2,700,y",
        "part,mtbf,cost,Notes / a,8760,500 / b,17520,700,new",
        "part,mtbf,Unit,cost / a,8760,h,500 / b,17520,hours,700",
        "part,mtbf,Unit,cost,Business unit / a,8760,ea,500,A / b,17520,ea,700,D",
        "part,mtbf,cost,Weight,Unit / a,8760,500,1,kg / b,17520,700,2,lb",
        "Level,part,mtbf,cost / 1,a,8760,500 / 2,b,17520,700",
        "part,mtbf,cost,Qty,Duty,Beta,Distribution,Status,Predecessor,Shape,Location"
        " / a,8760,500,1,100%,1,Exponential,Active,,round,7 / b,17520,700,,1,1.0,exp,OK,-,flat,8",
    ],
)
def test_files_that_were_always_read_rightly(read, text):
    table = read(text)
    assert values(table) == EXPECTED
    assert table.account["reading"] == 1


def test_an_average_includes_a_design_named_best(read):
    table = read("part,x,cost / basic,1,100 / good,2,120 / best,6,200 / Average,3,140")
    assert table["part"].tolist() == ["basic", "good", "best"]


def test_an_average_may_be_rounded(read):
    assert len(read("part,x / a,0.5 / b,0.6 / c,0.8 / Average,0.63")) == 3


def test_ignore_does_not_pass_for_leaving_out_a_row(read):
    with pytest.raises(InputError, match=r"skip_rows = \[3\]"):
        read(PLAIN, ignore=["b"])


def test_a_name_is_never_taken_for_an_alias(read):
    table = read("part,rate,FIT / a,1,2", [*COLUMNS, Column("FIT", dimension="share")])
    assert (table["rate"][0], table["FIT"][0]) == (1, 2)


def test_a_later_column_changes_the_reading(read):
    assert read("part,factor / a,2").account["reading"] == 2


@pytest.mark.parametrize(
    "text",
    [
        "part,mtbf,cost / Max flow valve,10,5 / a,10,5 / b,10,5 / Mean Well PSU,10,5",
        "part,mtbf,cost / a,10,5 / b,20,7 / Total loss sensor,40,12 / Sum amplifier,7,9",
        "part,x,cost / basic,0.95,100 / good,0.99,120 / best,0.999,200",
        "part,x,cost / min,1,5 / mid,2,6 / max,3,7",
        "part,x,cost / low,1,5 / average,2,6 / high,3,7",
        "part,x,cost / average,2,6 / good,3,7 / premium,5,9",
        "part,mtbf,cost / Pump,10,5 / Valve,20,7 / System,40,9 / Target drone,5,3",
        "part,mtbf,Model / a,10,XR-5 / b,20,Gamma 2",
        "part,mtbf,Wear / a,10,New / b,20,Average / c,30,Worn",
    ],
)
def test_names_that_only_sound_like_summaries(read, text):
    assert len(read(text)) == text.count(" / ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (column_of("MTBF (m)", 2), "column 'MTBF \\(m\\)'.*could mean minutes, months"),
        (column_of("MTBF (fortnights)", 2), "'fortnights' is not a unit that is understood"),
        (column_of("MTBF (cycles)", 2), "cannot be converted to hours"),
        (column_of("Cost (EUR)", 2), "currencies are never converted"),
        (column_of("Cost per hour", 2), "not a currency"),
        (column_of("Rate (x10^6)", 2), "say that they were multiplied"),
        (column_of("share", "92", "97%"), "row 2.*no % sign"),
        (column_of("x", "0.5", "0.7%"), "row 2.*no % sign"),
        (column_of("x", "2 kg", "500"), "row 3.*Give it a unit too"),
        (column_of("x", "-"), "not a number"),
        (column_of("factor", "+100%", "50%"), "row 3.*no sign"),
        (column_of("cost ($k)", "$1200", "2"), "may or may not overrule"),
        (column_of("mtbf", ">5000", "5-10", "1:30", "2020-01-05"), "(?s)(.*not a number){4}"),
        ("part,repair time min,repair time max / a,1,2", "beside max"),
        ("part,MTBF (h),MTBF (yr) / a,1,2", "2 columns could be 'mtbf'"),
        ("part,mtbf (h) / ,years / a,1", "header says 'h', but row 2 says 'years'"),
        (",m / part,mtbf / a,1", "could mean minutes"),
        (",Times (m) / part,mtbf / a,1", "could mean minutes"),
        ("part,mtbf,repair_time,Unit / a,1,2,yr", "does not say of which column"),
        ("part,mtbf,Unit / a,1,yr / b,2,", "row 3, column 'Unit'.*Give the unit"),
        ("part,mtbf, / ,Predicted,Field / a,1,2", "row 2.*second row of a header"),
        ("Parts (all times in years) / " + PLAIN, 'row 1.*units = { mtbf = "years" }'),
        (PLAIN + " / All costs in $k", 'row 4.*units = { cost = "\\$k" }'),
        (PLAIN + " / Notes: / Exchange rate,1.1,1", "row 4.*looks like a note"),
        (PLAIN + " / Main hydraulic pump drive coupling,,", "row 4.*has no figures"),
        (PLAIN + " / Total,3,99", "row 4.*summary row"),
        (PLAIN + " / Min,8760,500 / Max,18000,700", "row 5.*summary row"),
        (PLAIN + " / Best in class,17520,500", "row 4.*summary row"),
        (PLAIN + " / System,5840,1200", "row 4.*summary row"),
        *(
            (f"part,x / a,3 / b,5 / {name},2", r"row 4.*skip_rows = \[4\]")
            for name in ("Weight", "Requirement", "Target value", "Delta b-a")
        ),
        ("part,mtbf,cost,,All costs in $k / a,1,2,, / b,2,3,,", "units = { cost"),
        ("part,mtbf,cost,,Time unit,years / a,1,2,,, / b,2,3,,,", "units = { mtbf"),
        ("part,mtbf,Cost ($) / a,1,2 / b,2,3 / All costs in $k", "row 4.*gives a unit"),
        ("part,mtbf,cost / Pumps (years),, / a,1,2", "not taken from a heading"),
        ("part,mtbf,Model / a,1,Lognormal / b,2,Weibull", "column 'Model'"),
        ("Level,part,cost / 1,H,2000 / 2,a,500 / 2,b,700", "row 2.*assembly"),
        ("part,mtbf,cost / a,500 / b,17520,700", "row 2: it has 2 cells, but the header has 3"),
        ("part,mtbf,cost,Weight / a,500,3 / b,17520,700,4", "row 2: it has 3 cells"),
        (",a,b / MTBF (years),1,x / cost,3,4", "column C, row 'MTBF \\(years\\)': 'x'"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *((title, 4) for title in ["Qty", "Qty per system", "No. off", "Units", "quantity (pcs)"]),
        *[("Duty factor", "25%"), ("Utilisation (%)", 25), ("Weibull β", 3.2), ("gamma", 24)],
        *[("Life distribution", "Weibull"), ("Status", "Scrapped"), ("Condition", "withdrawn")],
        *[("Include?", "N"), ("Obsolete", "yes"), ("Depends on", "b"), ("Qty", "#N/A")],
    ],
)
def test_a_column_that_changes_the_meaning_is_refused_unless_ignored(read, title, cell):
    text = f"part,mtbf,{title} / a,1,{cell}"
    with pytest.raises(InputError, match=r"would change the meaning.*ignore = ") as caught:
        read(text)
    assert f"column {title!r}" in str(caught.value)
    table = read(text, ignore=title.upper())
    assert (table.account["unused_columns"], table.other_columns) == ([title], ())


def test_a_problem_declares_its_own_refused_columns(read):
    columns = [*COLUMNS, Column("lead time", aliases=("MLDT",), refused="No wait", harmless=(0,))]
    assert read("part,MLDT (days) / a,0", columns).other_columns == ("MLDT (days)",)
    with pytest.raises(InputError, match=r"'3' in row 3\)\. No wait\."):
        read("part,MLDT (days) / a,0 / b,3", columns)
    assert len(read_table([{"part": "a", "Qty": 4}], COLUMNS, harmless=["quantity"])) == 1


def test_the_advice_of_a_refusal_works(read):
    assert values(read(PLAIN + " / Total,3,99", skip_rows=[4])) == EXPECTED
    assert len(read(PLAIN + " / Total,5840,1200", keep_rows=4)) == 3
    in_years = "Times in years / part,mtbf,cost / a,1,500 / b,2,700"
    assert values(read(in_years, units={"mtbf": "years"})) == EXPECTED
    assert read(column_of("MTBF (Acme)", 2), units={"mtbf": ""})["mtbf"].tolist() == [2]


@pytest.mark.parametrize("title", ["Qty\nper system", 'Qty 19" rack', "Qty A\\B"])
def test_advice_can_be_pasted_whatever_the_title_holds(title):
    rows = [{"part": "a", title: 2}]
    with pytest.raises(InputError) as refusal:
        read_table(rows, COLUMNS)
    keys = tomllib.loads(re.search(r"ignore = \[.*\]", str(refusal.value))[0])
    assert len(read_table({"data": rows, **keys}, COLUMNS)) == 1


def test_bare_numbers_beside_units_need_a_time_unit(read):
    with pytest.raises(InputError, match=r"row 3.*Give it a unit too"):
        read(column_of("mtbf", "2 yr", "2000"), time_unit="")


def test_a_column_with_no_dimension_is_never_converted_in_silence(write):
    path = write("t.csv", "Mass (lb)\n2")
    with pytest.raises(InputError, match="no column 'mass'"):
        read_table(path, [Column("mass")])
    table = read_table({"path": path, "columns": {"mass": "Mass (lb)"}}, [Column("mass")])
    assert "not converted from 'lb'" in table.notes[0]
    converted = read_table(path, [Column("mass", dimension="any", unit="kg")])
    assert converted["mass"][0] == pytest.approx(2 * 0.45359237)


def test_blanks_that_mean_as_above(read):
    columns = [Column("part", "text"), Column("option", "text"), Column("cost")]
    table = read("part,option,cost / a,x,1 / ,y,2 / b,x,3 / ditto,y,4", columns)
    assert table["part"].tolist() == ["a", "a", "b", "b"]
    assert "row 3, row 5" in table.notes[0]
    with pytest.raises(InputError, match=r"row 4.*is empty"):
        read("part,option,cost / a,x,1 / a,y,2 / ,x,3", columns)


def test_initials_of_words(read):
    columns = [Column("ok", "whole", words={"yes": 1, "no": 0})]
    assert read("ok / Y / n / yes / 0", columns)["ok"].tolist() == [1, 0, 1, 0]


def test_the_account(read):
    table = read("Rev C / Name,MTBF (years),Supplier, / a,1,x,7 / b,2,y, / Average,1.5,,")
    assert json.loads(json.dumps(table.account)) == {
        "name": "t.csv",
        "rows": 2,
        "columns": [
            {"header": "Name", "read_as": "part", "unit": "", "converted_to": ""},
            {"header": "MTBF (years)", "read_as": "mtbf", "unit": "years", "converted_to": "hours"},
        ],
        "unused_columns": ["Supplier", "column D (no header)"],
        "unused_rows": [
            {"row": 1, "reason": "above the header", "text": "Rev C"},
            {"row": 5, "reason": "an average", "text": "Average, 1.5"},
        ],
        "unused_row_count": 2,
        "hidden_rows": [],
        "hidden_row_count": 0,
        "first_rows": [{"part": "a", "mtbf": 8760}, {"part": "b", "mtbf": 17520}],
        "last_row": {"part": "b", "mtbf": 17520},
        "is_transposed": False,
        "reading": 2,
    }
    (note,) = table.notes
    assert all(word in note for word in ("Rev C", "Supplier", "column D", "row 5"))
    assert values(pickle.loads(pickle.dumps(table))) == values(table)


def sheet_of(*rows, merged=(), hidden=(), formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    for cell, code in formats:
        book.active[cell].number_format = code
    book.save("t.xlsx")
    return Path("t.xlsx")


ROWS = [["part", "mtbf", "cost"], ["a", 8760, 500], ["b", 17520, 700]]


def test_hidden_rows_are_read_and_named_or_left_out(read):
    path = sheet_of(*ROWS, ["old", 1, 1], hidden=[4])
    table = read(path)
    assert (len(table), table.account["hidden_rows"], table.account["reading"]) == (3, [4], 1)
    assert "row 4 ('old')" in table.notes[0]
    table = read(path, hidden_rows="skip")
    assert values(table) == EXPECTED
    assert table.account["unused_rows"][0]["reason"] == "hidden"


def test_merged_cells(read):
    rows = [["Parts"], ROWS[0], ["Hydraulics"], *ROWS[1:], ["Ask the vendor"]]
    assert values(read(sheet_of(*rows, merged=["A1:C1", "A3:C3", "A6:C6"]))) == EXPECTED
    table = read(sheet_of(*ROWS, merged=["B2:B3"]))
    assert (table["mtbf"].tolist(), table.account["reading"]) == ([8760, 8760], 2)
    rows = [[*ROWS[0], "note"], ROWS[1], [None, None, None, "x"], ROWS[2]]
    assert values(read(sheet_of(*rows, merged=["A2:A3", "B2:B3", "C2:C3"]))) == EXPECTED
    with pytest.raises(InputError, match=r"row 2, column 'cost'.*each or of all together"):
        read(sheet_of(*ROWS, merged=["C2:C3"]))


def test_units_in_cell_formats(read):
    rows = [ROWS[0], ROWS[1], ["b", 2, 0.7]]
    formats = [("B2", '0 "h"'), ("B3", '0.0 "yr"'), ("C2", "$#,##0"), ("C3", '$0.0"k"')]
    assert values(read(sheet_of(*rows, formats=formats))) == EXPECTED
    with pytest.raises(InputError, match="comes from its format, but the header says 'years'"):
        read(sheet_of(["part", "mtbf (years)"], ["a", 2], formats=[("B2", '0 "h"')]))


def test_a_plus_sign_in_a_format_leaves_a_plain_figure_as_it_is(read):
    assert values(read(sheet_of(*ROWS, formats=[("B2", "+0;-0"), ("C3", "+0")]))) == EXPECTED


def test_an_error_cell_is_never_empty_and_never_a_note(read):
    columns = [Column("part", "text"), Column("share", empty=0)]
    for row in (["b", "#N/A"], ["#REF!", 1], ["b", "=1/2"]):
        with pytest.raises(InputError, match=r"row 3.*formula"):
            read(sheet_of(["part", "share"], ["a", 1], row), columns)


def test_of_two_other_names_for_a_name_the_earlier_is_read(write):
    path = write("parts.csv", "Item,Part name,cost\n1,Pump,5\n2,Valve,7\n")
    columns = [Column("component", "text", aliases=("part name", "item")), Column("cost")]
    assert read_table(path, columns)["component"].tolist() == ["Pump", "Valve"]
