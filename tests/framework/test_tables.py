import datetime
import random

import openpyxl
import pandas as pd
import pytest

from ramsopt import Column, InputError, read_table

COLUMNS = [Column("unit", "text", unique=True), Column("unit_cost")]
CLEAN = "unit,unit_cost\n007,1234.5\nMüller,0.12\n"
EXPECTED = (["007", "Müller"], [1234.5, 0.12])


def read(source):
    table = read_table(source, COLUMNS)
    return table["unit"].tolist(), table["unit_cost"].tolist()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(c) for c in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
        *(CLEAN.replace("\n", ending) for ending in ["\r\n", "\r", "\n\n,\n"]),
        *(CLEAN.replace(",", delimiter) for delimiter in ["\t", ";", "|", " , "]),
        "unit;unit_cost\n007;1.234,5\nMüller;0,12",
        "sep=;\nunit;unit_cost\n007;1\u202f234,5\nMüller;12\xa0%",
        'unit,unit_cost\n007,"$1,234.50"\nMu\u0308ller,12%',
        "Stock, by unit\n\nnote, UNIT COST ,Unit\nx,1.2345E3,007\n,.12,Müller\n",
        "unit,unit_cost\n007,1234.5,\nMüller,0.12,\n",
    ],
)
def test_files_as_people_save_them(write, content):
    assert read(write("stock.csv", content)) == EXPECTED


def test_python_data():
    columns = dict(zip(["Unit", "unit cost"], EXPECTED, strict=True))
    frame = pd.DataFrame(columns)
    rows = [list(columns), *zip(*EXPECTED, strict=True)]
    for data in (columns, frame, frame.set_index("Unit"), frame.to_dict("records"), rows):
        assert read(data) == EXPECTED
    with pytest.raises(InputError, match="row 2, column 'unit cost': the cell is empty"):
        read(frame.assign(**{"unit cost": pd.array([1, None], "Int64")}))


def test_workbooks():
    lot = [["Stock"], [], [None, "unit", "price"], [None, "007", 1234.5], [None, "Müller", "12%"]]
    source = {"path": workbook("a.xlsx", notes=[["x"]], lot=lot), "columns": {"unit_cost": "price"}}
    assert read(source) == EXPECTED
    workbook("a.xlsx", one=lot, other=[["unit", "price"], [7, 1]])
    assert read(source | {"sheet": "Other"}) == (["7"], [1])
    with pytest.raises(InputError, match=r"Several sheets.*'one'.*'other'"):
        read(source)
    with pytest.raises(InputError, match="Did you mean 'other'"):
        read(source | {"sheet": "otter"})
    dated = [[], ["unit", "unit_cost"], ["a", datetime.date(2020, 1, 5)]]
    with pytest.raises(InputError, match="sheet 'lot', row 3, column 'unit_cost': '2020-01-05'"):
        read(workbook("b.xlsx", lot=dated))


def test_one_far_cell_is_refused_before_it_fills_memory():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD900000"] = "unit", 1
    book.save("far.xlsx")
    with pytest.raises(InputError, match="over the limit"):
        read("far.xlsx")


@pytest.mark.parametrize(
    ("content", "source", "expected"),
    [
        ('unit,unit_cost\na,"1,234"', {"decimal": "."}, [1234]),
        ('unit,unit_cost\na,"1,234"', {"decimal": ","}, [1.234]),
        ('unit,unit_cost\na,"1,234"\nb,"1,234,567"', {}, [1234, 1234567]),
        ("unit;unit_cost\na;1,234\nb;0,123", {}, [1.234, 0.123]),
        ("unit;unit_cost\na;1.234\nb;2,5", {}, [1234, 2.5]),
        ("unit,unit_cost\na,1.234\nb,−5", {}, [1.234, -5]),
        ("unit,unit_cost\na,70.41%", {}, [0.7041]),
        ("unit,unit_cost\nНасос,1".encode("cp1251"), {"encoding": "cp1251"}, [1]),
    ],
)
def test_doubts_that_the_file_or_an_option_settles(write, content, source, expected):
    assert read({"path": write("t.csv", content), **source})[1] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('unit,unit_cost\na,"1,234"', "row 2, column 'unit_cost': '1,234' could be 1234 or 1.234"),
        ("unit;unit_cost\na;1.234", "could be 1.234 or 1234"),
        ("unit;unit_cost\na;1.5\nb;2,5\nc;3,5", "row 2.*decimal mark"),
        ("unit,unit_cost\na,1,5\nb,2", "row 2: it has 3 cells"),
        ("unit,unit_cost,note\na,1,5,\nb,2,", "row 2: it has 4 cells"),
        ('unit,unit_cost,note\na,1,"5 inch\nb,2,x', "row 2: a quote"),
        ("unit,unit_cost\na,1\na,2", "row 3.*also in row 2"),
        ("unit,unit_cost\na,1\nTotal,3", "summary row"),
        ("unit,unit_cost\n#REF!,1", "spreadsheet error"),
        ("unit,unit_cost\na,$1\nb,€2", "mixes"),
        ("unit,unit_cost\na,＄1\nb,€2", "mixes"),
        ("unit,unit_cost\na,1e999", "not a finite"),
        ("unit,unit_cost\na,1_0", "not a number"),
        ("unit,unit_cost\na,10²", "not a number"),
        ("unit,unit_cots\na,1", "no column 'unit_cost'. Did you mean 'unit_cots'"),
        ("unit,unit cost,Unit_Cost\na,1,2", "2 columns could be 'unit_cost'"),
        ("unit,unit_cost\n", "no rows"),
        ("", "is empty"),
        ("unit,unit_cost\nНасос,1".encode("cp1251"), "line 2.*code page"),
        ("unit,unit_cost\nPokłady,1".encode("cp1250"), "line 2.*code page"),
        (CLEAN.encode() + b"\xe9,1", "line 4.*not valid utf-8"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        pytest.param("unit,unit_cost\n" + "a,1\n" * 1_000_001, "over the limit", id="long"),
    ],
)
def test_refusals_name_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        read(write("t.csv", content))


def test_all_faults_are_reported_at_once(write):
    with pytest.raises(InputError) as caught:
        read(write("t.csv", "unit,unit_cost\n,1\nb,n/a\n\nc,\n"))
    assert [line.split(":")[0] for line in str(caught.value).splitlines()] == [
        "t.csv, row 2, column 'unit'",
        "t.csv, row 3, column 'unit_cost'",
        "t.csv, row 5, column 'unit_cost'",
    ]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252, which gives 'Müller'"),
        ("Stock\n" + CLEAN, "row 2 is the header"),
        ('unit,unit_cost,note\na,1,"x\nb,2,y"', "look like rows"),
    ],
)
def test_inferences_are_stated(write, content, note):
    assert note in read_table(write("t.csv", content), COLUMNS).notes[0]


def test_optional_columns_aliases_and_empty_cells():
    columns = [
        Column("scale", aliases=("eta",)),
        Column("t", empty=0, maximum=1),
        Column("T"),
        Column("shape", required=False),
    ]
    table = read_table([{"Eta": 4, "t": None, "T": 9, "more": "x"}], columns)
    assert [table[name][0] for name in table.columns] == [4, 0, 9]
    assert ("shape" in table, table.other_columns) == (False, ("more",))


def test_damaged_files_give_a_table_or_an_input_error(write):
    rng, refused = random.Random(0), 0
    book = write("a.xlsx", b"")
    workbook(book, lot=[["unit", "unit_cost"], ["a", 1]])
    for original in [CLEAN.encode()] * 1500 + [book.read_bytes()] * 300:
        content = bytearray(original)
        for _ in range(rng.randint(1, 4)):
            content[rng.randrange(len(content))] = rng.choice(b'\0\n\r\t",;.%-e9 \xff\xc3')
        try:
            labels, costs = read(write("t.csv", bytes(content)))
            assert len(labels) == len(costs) > 0
        except InputError:
            refused += 1
    assert 0 < refused < 1800
