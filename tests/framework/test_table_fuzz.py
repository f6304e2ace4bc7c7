"""Seeded fuzzing of the header, unit and number parsers. RAMSOPT_FUZZ multiplies the rounds."""

import csv
import io
import json
import math
import os
import random

import pytest

from ramsopt import Column, InputError, Units, read_table

SCALE = int(os.environ.get("RAMSOPT_FUZZ", 1))
COLUMNS = [
    Column("part", "text", unique=True),
    Column("mtbf", required=False, dimension="time", aliases=("life",), words={"never": math.inf}),
    Column("rate", required=False, dimension="rate", aliases=("FIT",), empty=math.nan),
    Column("cost", required=False, dimension="money"),
    Column("share", required=False, dimension="share", empty=0),
    Column("factor", required=False, dimension="factor"),
    Column("count", "whole", required=False),
    Column("x", required=False, dimension="any"),
    Column("plain", required=False),
    Column("crew", refused="No crews", harmless=(1,)),
]
PIECES = [
    *"hmMkdysA$€¥%/^-+−–()[]*,.:_'x×#²⁶⁻٣½ \xa0\n",
    *("0", "1", "2", "10", "000", "1e3", "1E-6", "e400", "9" * 30, "10^6", "10^99", "nan", "inf"),
    *("per", " in ", "years", "FIT", "USD", "kg", "km", "cycles", "million", "ppm", "2024", "each"),
]
NAMES = [*(column.name for column in COLUMNS), "life", "FIT", "Unit", "Level", "Qty", "Status", ""]
LABELS = ["Total", "Average", "Best", "Notes:", "Units", "part", "Subtotal A", "", "mtbf", "ditto"]


def junk(rng, most=5):
    return "".join(rng.choices(PIECES, k=rng.randint(0, most)))


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def test_any_figure_is_converted_or_refused():
    rng = random.Random(1)
    converted = 0
    for _ in range(4000 * SCALE):
        units = Units(
            rng.choice(["", "hours", "km", junk(rng)]), rng.choice(["", "kEUR", junk(rng)])
        )
        dimension = rng.choice(["time", "rate", "money", "share", "factor", "count"])
        try:
            value = units.convert(f"3 {junk(rng, 4)}", dimension, junk(rng, 2))
        except InputError:
            continue
        assert value >= 0
        converted += 1
    assert converted > 100


def test_any_table_is_read_or_refused_and_fully_accounted_for(write):
    rng = random.Random(2)
    accepted = 0
    for _ in range(1200 * SCALE):
        names = rng.sample(NAMES[1:], rng.randint(1, 3))
        ends = [rng.choice(["", "", "", f" ({junk(rng, 3)})", junk(rng, 2)]) for _ in names]
        rows = [["part", *map("".join, zip(names, ends, strict=True))]]
        for row in range(rng.randint(1, 4)):
            cells = [rng.choice([1, 1, 2, 0, "", f"2{junk(rng, 2)}", junk(rng)]) for _ in names]
            cells = cells if rng.random() < 0.4 else [rng.randint(0, 2) for _ in names]
            rows.append([rng.choice(LABELS) if rng.random() < 0.3 else f"p{row}", *cells])
        if rng.random() < 0.15:
            rows = list(zip(*rows, strict=True))
        elif rng.random() < 0.15:
            rows.insert(rng.randint(0, len(rows)), [junk(rng) for _ in range(rng.randint(1, 4))])
        path = write("t.csv", as_csv(rows, rng.choice(",;")))
        try:
            table = read_table(path, COLUMNS, units=Units(rng.choice(["", "hours"])))
        except InputError:
            continue
        account = json.loads(json.dumps(table.account, allow_nan=False))
        assert {len(table[name]) for name in table.columns} == {account["rows"]}
        if account["reading"] == 1 and not any(one["unit"] for one in account["columns"]):
            filled = sum(any(str(cell).strip() for cell in row) for row in rows)
            assert 1 + account["rows"] + account["unused_row_count"] == filled
        accepted += 1
    assert accepted > 200


def test_damaged_headers_never_lose_a_unit_in_silence():
    rng = random.Random(3)
    for _ in range(1500 * SCALE):
        title = f"mtbf ({rng.choice(['years', junk(rng, 3) + ' years', 'years ' + junk(rng, 3)])})"
        try:
            table = read_table([{"part": "a", title: 1}], COLUMNS, units=Units("hours"))
        except InputError:
            continue
        assert "mtbf" not in table or table["mtbf"][0] >= 8760, title
        assert "mtbf" in table or table.notes


HOURS = {"min": 1 / 60, "h": 1, "hrs": 1, "days": 24, "wk": 168, "months": 730, "years": 8760}
STYLES = [
    lambda number: f"{number:.2f}",
    lambda number: f"{number:,.2f}",
    lambda number: f"{number:,.2f}".replace(",", " "),
    lambda number: f"{number:.2f}".replace(".", ","),
    lambda number: f"{number:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda number: f"{number:.10E}",
]


def test_a_time_is_the_same_however_it_is_written(write):
    rng = random.Random(4)
    for _ in range(400 * SCALE):
        numbers = [round(10 ** rng.uniform(-1, 7), 2) for _ in range(3)]
        cells = list(map(rng.choice(STYLES), numbers))
        unit = rng.choice(list(HOURS))
        target = rng.choice(list(HOURS))
        header = rng.choice(["MTBF ({})", "mtbf [{}]", "Life, {}", "mtbf_{}", "MTBF in {}"])
        labelled = list(zip("abc", cells, strict=True))
        rows = rng.choice(
            [
                [["Part", header.format(unit)], *labelled],
                [["part", "mtbf"], ["", unit], *labelled],
                [["", f"({unit})"], ["part", "mtbf"], *labelled],
                [["part", "mtbf", "Unit"], *([*row, unit] for row in labelled)],
                [["part", "mtbf"], *([name, f"{cell} {unit}"] for name, cell in labelled)],
                [["part", *"abc"], [header.format(unit), *cells]],
            ]
        )
        path = write("t.csv", as_csv(rows, rng.choice(",;\t")))
        table = read_table(path, COLUMNS, units=Units(target))
        expected = [number * HOURS[unit] / HOURS[target] for number in numbers]
        assert table["mtbf"].tolist() == pytest.approx(expected, rel=1e-12)
