"""Workbooks from several independent writers are read as their authors see them."""

import datetime
import io
import random
import re
import struct
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import table as odf
from odf.opendocument import OpenDocumentSpreadsheet
from odf.text import P
from python_calamine import CalamineWorkbook

from ramsopt import Column, InputError, read_table
from ramsopt.tables.grid import FormattedNumber, UnreadableCell
from ramsopt.tables.workbook import is_workbook, sheet_grids
from ramsopt.tables.workbook.number_formats import parse_format

# One illustrative workbook, saved by LibreOffice 7 and by SheetJS 0.18.
SAVED = sorted((Path(__file__).parent / "workbooks").iterdir())
ERROR = "is a spreadsheet error. Repair its formula"


def saved(name):
    return next(path for path in SAVED if path.name == name).read_bytes()


def read(content, sheet=None):
    """The rows of the first sheet, and its grid."""
    assert is_workbook(content)
    grid = sheet_grids(content, "book", sheet)[0]
    return [list(cells) for _, cells in grid.rows], grid


def is_uncalculated(cell):
    return isinstance(cell, UnreadableCell) and "no saved value" in cell.reason


def as_bytes(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def by_openpyxl(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return as_bytes(book)


def by_xlsxwriter(fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        fill(book, book.add_worksheet())
    return file.getvalue()


def by_xlwt(fill):
    book = xlwt.Workbook()
    fill(book.add_sheet("Parts"))
    return as_bytes(book)


def by_odfpy(*rows):
    book = OpenDocumentSpreadsheet()
    sheet = odf.Table(name="Parts")
    for attributes, *cells in rows:
        row = odf.TableRow(**attributes)
        for cell in cells:
            row.addElement(cell)
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    return as_bytes(book)


def ods_cell(value, kind="float", **attributes):
    if not isinstance(value, str):
        return odf.TableCell(valuetype=kind, value=value, **attributes)
    cell = odf.TableCell(valuetype="string", **attributes)
    cell.addElement(P(text=value))
    return cell


def edited(content, part, edit):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if part in name else old.read(name))
    return file.getvalue()


def assert_is_the_saved_workbook(content):
    rows, grid = read(content)
    assert rows == [
        ["name", "value", "other", "spare"],
        ["hours", FormattedNumber(2000, "h"), 1, ""],
        ["percent", FormattedNumber(0.925, "%"), 2, ""],
        ["euros", FormattedNumber(1200.5, "€"), 3, ""],
        ["thousands", 1_200_000, 4, ""],
        ["elapsed", FormattedNumber(36, "h"), 5, ""],
        ["errors", UnreadableCell("#N/A", ERROR), UnreadableCell("#DIV/0!", ERROR), ""],
        ["formulas", 2000, "", 0],
        ["merged", 5, 5, ""],
        ["covered", 5, 5, ""],
    ]
    assert (grid.hidden, grid.hidden_rows, grid.hidden_columns) == (False, {3, 5, 6}, {3})
    assert (grid.merged, grid.notes) == ([(9, 10, 1, 2)], [])
    rows, grid = read(content, " öld")
    assert (rows, grid.hidden) == ([["", ""], ["", 1]], True)


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.name)
def test_every_format_shows_the_same(path):
    assert_is_the_saved_workbook(path.read_bytes())


SPELLINGS = {
    "prefix": lambda xml: re.sub(rb"<(/?)(\w+[ />])", rb"<\1x:\2", xml).replace(
        b"xmlns=", b"xmlns:x="
    ),
    "single quotes": lambda xml: re.sub(rb'="([^"]*)"', rb"='\1'", xml),
    "address last": lambda xml: re.sub(rb'<(c|row)( r="\w+")([^>]*?)(/?)>', rb"<\1\3\2\4>", xml),
    "no addresses": lambda xml: re.sub(rb'<(c|row) r="\w+"', rb"<\1", xml),
    "indented": lambda xml: re.sub(rb"(<(?:c|f|v|row)\b)", rb"\n  \1", xml),
    "attribute a line": lambda xml: re.sub(rb' (s|t|hidden|min)="', rb'\n\1="', xml),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_of_the_xml_shows_the_same(spelling):
    content = edited(saved("libreoffice.xlsx"), "worksheets/sheet1.xml", SPELLINGS[spelling])
    assert_is_the_saved_workbook(content)


@pytest.mark.parametrize(
    ("code", "stored", "expected"),
    [
        ('0 "h"', 5, (5, "h")),
        (r"0.0\ \y\r", 5, (5, "yr")),
        ('General" FIT"', 5, (5, "FIT")),
        ('0.00E+00" /h"', 5, (5, "/h")),
        ('# ?/?" d"', 5, (5, "d")),
        ('0" (h)"', 5, (5, "h")),
        ("0.0%", 0.925, (0.925, "%")),
        ('0.00"%"', 70.41, (0.7041, "%")),
        (r"0\%", 92, (0.92, "%")),
        ('"$"#,##0.00_);[Red]("$"#,##0.00)', -5, (-5, "$")),
        ('_("$"* #,##0_);_("$"* (#,##0);_("$"* "-"_);_(@_)', 0, (0, "$")),
        ("[$£-809]#,##0", 5, (5, "£")),
        ("#,##0 [$CHF]", 5, (5, "CHF")),
        ('"USD "#,##0', 5, (5, "USD")),
        ("#,##0.00 €", 5, (5, "€")),
        ('"$"0"/h"', 5, (5, "$/h")),
        ('"$"0"k"', 5, (5, "$k")),
        ('"$"#,##0,"k"', 5000, (5000, "$")),
        ('0.0,," Mio. €"', 5e6, (5e6, "€")),
        ('0," k€"', 5000, (5000, "€")),
        ('0," kh"', 5000, (5000, "h")),
        ('#,##0,"k"', 5000, None),
        ('[>=1000000]0.0,,"M";[>=1000]0.0,"k";0', 5000, None),
        ('[=1]0" year";0" years"', 1, (1, "year")),
        ('[=1]0" year";0" years"', 2, (2, "years")),
        ("[mm]:ss", 0.5, (12, "h")),
        ('_(* #,##0_);_(* (#,##0);_(* "-"??_);_(@_)', 5, None),
        ('"Lot "000', 5, None),
        ("000-00-0000", 5, None),
        ('"Yes";;"No"', 1, None),
        ("+0.0;-0.0", 5, (5, "")),
        ("[Blue][$-409]0.00", 5, None),
        ('[$-F800]dddd", "mmmm dd', 5, None),
        ("@", 5, None),
    ],
)
def test_the_unit_that_a_format_shows(code, stored, expected):
    number_format = parse_format(code)
    cell = number_format.apply(stored) if number_format else stored
    assert ((cell.value, cell.unit) if expected else cell) == (expected or stored)


def test_a_format_that_scales_is_never_silent():
    def fill(book, sheet):
        sheet.write(0, 0, 12000, book.add_format({"num_format": '0.0," h"'}))
        sheet.write(0, 1, 12000, book.add_format({"num_format": "#,##0,"}))

    rows, grid = read(by_xlsxwriter(fill))
    assert "shows another number than is stored" in rows[0][0].reason
    assert rows[0][1] == 12000
    assert "column B: the cell format shows thousands" in grid.notes[0]


@pytest.mark.parametrize("code", ["#,##0,", '$#,##0,"k"', '0.0,,"M"'])
def test_thousands_in_both_the_format_and_the_header_are_refused(write, code):
    def fill(book, sheet):
        sheet.write(0, 0, "Cost ($k)")
        sheet.write(1, 0, 12000, book.add_format({"num_format": code}))

    path = write("costs.xlsx", by_xlsxwriter(fill))
    columns = [Column("cost", dimension="money")]
    with pytest.raises(InputError, match="already shows thousands"):
        read_table(path, columns)
    assert read_table({"path": path, "units": {"cost": "$"}}, columns)["cost"].tolist() == [12000]


def test_any_format_code_gives_a_cell():
    rng = random.Random(0)
    pieces = [*'0#?.,;"\\_*[]$-%<>=()hmk€ E+/@', "General", "[h]", "[>1]", "[$€-1]"]
    for _ in range(5000):
        number_format = parse_format("".join(rng.choices(pieces, k=rng.randint(1, 9))))
        cell = number_format.apply(50.0) if number_format else 50.0
        assert isinstance(cell, UnreadableCell) or getattr(cell, "value", cell) in (50, 0.5, 1200)


def test_built_in_formats_and_dates():
    def fill(book, sheet):
        for place, number in enumerate([9, 7, 46, 14, 4]):
            sheet.write(0, place, 43835, book.add_format({"num_format": number}))
        sheet.write(0, 5, "n/a", book.add_format({"num_format": 9}))

    units = [FormattedNumber(43835, "%"), FormattedNumber(43835, "$")]
    others = [FormattedNumber(43835 * 24, "h"), datetime.date(2020, 1, 5), 43835, "n/a"]
    assert read(by_xlsxwriter(fill))[0] == [units + others]


def test_a_formula_that_was_never_calculated_is_unreadable():
    books = [
        by_openpyxl([[1], [1, "=A1*2"]]),
        by_xlsxwriter(lambda _, sheet: sheet.write_row(1, 0, [1, "=A1*2"])),
        by_xlsxwriter(lambda _, sheet: sheet.write_formula(1, 1, "=A1*2", None, "")),
        by_xlsxwriter(lambda _, sheet: sheet.write_array_formula("B1:B2", "{=A1:A2*2}")),
        by_xlwt(lambda sheet: sheet.write(1, 1, xlwt.Formula("A1*2"))),
        by_odfpy([{}, ods_cell(1)], [{}, ods_cell(1), odf.TableCell(formula="of:=[.A1]*2")]),
    ]
    for content in books:
        assert is_uncalculated(read(content)[0][1][1])
    assert str(read(books[0])[0][1][1]) == "=A1*2"


def test_a_zero_among_calculated_formulas_is_read_with_a_note():
    def fill(_, sheet):
        sheet.write_formula("A1", "=1+1", None, 2)
        sheet.write_formula("A2", "=1-1", None, 0)
        sheet.write_formula("B2", "=1+1")

    rows, grid = read(by_xlsxwriter(fill))
    assert [row[0] for row in rows] == [2, 0]
    assert is_uncalculated(rows[1][1])
    assert "formula in A2 is 0" in grid.notes[0]


def test_what_xlsxwriter_hides():
    def fill(_, sheet):
        for row in range(5):
            sheet.write_row(row, 0, [row] * 5)
        sheet.set_row(1, 0)
        sheet.set_row(3, None, None, {"hidden": True, "level": 1})
        sheet.set_row(4, 0.5, None, {"collapsed": True})
        sheet.set_column(1, 1, 0)
        sheet.set_column("E:XFD", None, None, {"hidden": True})

    _, grid = read(by_xlsxwriter(fill))
    assert (grid.hidden_rows, grid.hidden_columns) == ({2, 4}, {1, 4})


def test_what_xlwt_writes():
    def fill(sheet):
        for place in range(3):
            sheet.write(0, place, 7, xlwt.easyxf(num_format_str='0 "µs"'))
        sheet.write_merge(1, 1, 0, 1, "both")
        sheet.row(1).set_cell_error(2, "#REF!")
        sheet.row(1).hidden = True
        sheet.col(2).hidden = True

    rows, grid = read(by_xlwt(fill))
    assert rows == [
        [FormattedNumber(7, "µs")] * 3,
        ["both", "both", UnreadableCell("#REF!", ERROR)],
    ]
    assert (grid.hidden_rows, grid.hidden_columns) == ({2}, {2})


def test_what_odfpy_writes():
    content = by_odfpy(
        [{"numberrowsrepeated": 2, "visibility": "filter"}, ods_cell(1, numbercolumnsrepeated=2)],
        [{}, ods_cell(0.5, "percentage"), ods_cell(3, "currency", currency="EUR")],
        [{"numberrowsrepeated": 10**6, "visibility": "collapse"}, odf.TableCell()],
    )
    rows, grid = read(content)
    assert rows == [[1, 1], [1, 1], [FormattedNumber(0.5, "%"), FormattedNumber(3, "EUR")]]
    assert grid.hidden_rows == {1, 2}


def test_plain_ods_values_agree_with_calamine():
    rng = random.Random(1)

    def cell():
        repeated = {"numbercolumnsrepeated": rng.choice([1, 1, 3])}
        value = rng.choice([None, rng.random(), rng.randrange(9), "007", "a & <b>", "Müller"])
        return odf.TableCell(**repeated) if value is None else ods_cell(value, **repeated)

    for _ in range(20):
        heads = [{"numberrowsrepeated": rng.choice([1, 1, 2])} for _ in range(5)]
        content = by_odfpy([{}, ods_cell("a")], *([head, cell(), cell(), cell()] for head in heads))
        peer = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
        assert read(content)[0] == peer.to_python(skip_empty_area=False)


def test_merging_for_size_repeats_no_record_and_no_column():
    rows = [["age", None, "tested"], [12, None, 20], [], [36, None, 10]]
    content = by_openpyxl(rows, ["A1:B1", "A2:B3", "C2:C3", "A4:B4"])
    assert read(content)[0] == [["age", "", "tested"], [12, "", 20], ["", "", ""], [36, "", 10]]


def test_a_title_merged_across_the_sheet_costs_nothing():
    rows, grid = read(by_openpyxl([["Parts"], ["a", "b"]], ["A1:XFD1"]))
    assert (rows, grid.merged) == ([["Parts", "Parts"], ["a", "b"]], [(1, 1, 0, 1)])


def with_merged(content, cells):
    element = b'</sheetData><mergeCells><mergeCell ref="%b"/></mergeCells>' % cells
    return edited(content, "sheet1.xml", lambda xml: xml.replace(b"</sheetData>", element))


def test_another_value_under_a_merged_cell_is_unreadable():
    rows, _ = read(with_merged(by_openpyxl([[1, 1, 2]]), b"A1:C1"))
    assert rows[0][:2] == [1, 1]
    assert "hidden under a merged cell that shows '1'" in rows[0][2].reason


def far_xlsb():
    """The last row moves to 900,000, and its cell to the last column."""
    start = b"\x00\x19" + struct.pack("<I", 9)

    def edit(sheet):
        before, row = sheet.rsplit(start, 1)
        row = row[:23] + struct.pack("<I", 16383) + row[27:]
        return before + start[:2] + struct.pack("<I", 900_000) + row

    return edited(saved("sheetjs.xlsb"), "worksheets/sheet1.bin", edit)


def two_far_xls_sheets():
    book = xlwt.Workbook()
    for title in "ab":
        book.add_sheet(title).write(65535, 255, 1)
    return as_bytes(book)


def gap(rows):
    return [{"numberrowsrepeated": rows}, odf.TableCell(numbercolumnsrepeated=1024)]


TOO_LARGE = {
    "xlsx": lambda: by_xlsxwriter(lambda _, sheet: sheet.write(900_000, 16383, 1)),
    "xlsx array": lambda: edited(
        by_xlsxwriter(lambda _, sheet: sheet.write_array_formula("B1:B2", "{=A1}")),
        "sheet1.xml",
        lambda xml: xml.replace(b"B1:B2", b"B1:ZZ900000"),
    ),
    "xlsx merged": lambda: with_merged(by_openpyxl([[1]]), b"A1:XFD1048576"),
    "xlsb": far_xlsb,
    "xls": two_far_xls_sheets,
    "ods": lambda: by_odfpy(
        gap(90_000), [{}, odf.TableCell(numbercolumnsrepeated=1000), ods_cell("x")]
    ),
    "ods repeated": lambda: by_odfpy(
        [{"numberrowsrepeated": 900_000}, ods_cell(1, numbercolumnsrepeated=1000)]
    ),
    "xml": lambda: saved("sheetjs.xml").replace(b'ss:Index="10"', b'ss:Index="9000000"'),
    "html": lambda: b"<table>" + b"<tr>" * 2000 + b"<td colspan=1000>" * 20 + b"<td>x",
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_limit_is_refused_before_memory_is_spent(kind):
    content = TOO_LARGE[kind]()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_named_sheet_is_read_beside_one_that_is_too_large():
    def fill(book, sheet):
        sheet.write(900_000, 16383, 1)
        book.add_worksheet("Parts").write(0, 0, 7)

    assert read(by_xlsxwriter(fill), "Parts")[0] == [[7]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_web_page_named_xls_is_read(write, encoding):
    page = """<html><style>td {color: red}</style><table>
        <tr><th>unit<th>cost
        <tr><td>M&uuml;ller<td rowspan=2 x:num="1234.5">1,235
        <tr><td><b>Lüfter</b>&nbsp;
          2</table>"""
    columns = [Column("unit", "text"), Column("cost")]
    table = read_table(write("parts.xls", page.encode(encoding)), columns)
    assert table["unit"].tolist() == ["Müller", "Lüfter 2"]
    assert table["cost"].tolist() == [1234.5, 1234.5]


def test_what_a_web_page_shows():
    rows, grid = read(
        b"<table><col><col style='display:none'>"
        b"<tr><td>10<sup>3</sup><td x:num='0.925'>93%<td sdval='92'>92%"
        b"<tr style='display: none'><td colspan=2>a<br>b<td x:num='12000'>12k</table>"
    )
    assert rows == [["10^3", FormattedNumber(0.925, "%"), "92%"], ["a\nb", "a\nb", "12k"]]
    assert (grid.hidden_rows, grid.hidden_columns) == ({2}, {1})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<html><frameset><frame src='sheet001.htm'></frameset></html>", "holds no table"),
        (b"MIME-Version: 1.0\nX-Document-Type: Workbook", "web archive"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
        (
            edited(saved("libreoffice.ods"), "manifest.xml", lambda _: b"<encryption-data/>"),
            "has a password",
        ),
    ],
    ids=["frames", "mhtml", "cut short", "password"],
)
def test_what_cannot_be_read_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_text_that_starts_with_a_bracket_is_no_workbook():
    assert not is_workbook(b"<5 years,count\n1,2")


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.name)
def test_a_damaged_workbook_gives_rows_or_an_input_error(path):
    rng = random.Random(0)

    def damage(content):
        content = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            content[rng.randrange(len(content))] = rng.choice(b'\0\1\xff019A"<')
        return bytes(content)

    original = path.read_bytes()
    part = "content.xml" if path.suffix == ".ods" else "worksheets/sheet1."
    refused = 0
    for _ in range(150):
        content = edited(original, part, damage) if original[:2] == b"PK" else damage(original)
        try:
            for grid in sheet_grids(content, "book", None):
                assert len({len(cells) for _, cells in grid.rows}) <= 1
        except InputError:
            refused += 1
    assert 0 < refused < 150
