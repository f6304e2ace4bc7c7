"""Every example's tables and study file, saved in the ways that people save them."""

import csv
import io
import re
import shutil
from functools import cache
from pathlib import Path

import openpyxl
import pytest

from ramsopt import InputError, Registry, Study
from ramsopt.cli.examples import examples

EXAMPLES = examples(Registry())
TABLES = [(name, path.name) for name, folder in EXAMPLES.items() for path in folder.glob("*.csv")]


def outcome(folder):
    """The metrics of a few candidates, which depend on every table but the D-matrix."""
    study = Study.from_file(folder / "study.toml")
    rows = study.task.sample_unseen(3)
    return [study.evaluate(study.task.space.decode(row)) for row in rows], study.task.goal.limits


@cache
def clean(name):
    return outcome(EXAMPLES[name])


def number(cell):
    return float(cell) if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", cell) else None


def text(rows, delimiter=",", ending="\n", **dialect):
    saved = io.StringIO()
    csv.writer(saved, delimiter=delimiter, lineterminator=ending, **dialect).writerows(rows)
    return saved.getvalue()


def with_numbers(rows, spell):
    body = [[cell if number(cell) is None else spell(cell) for cell in row] for row in rows[1:]]
    return [rows[0], *body]


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in [["Rev. B"], [], *with_numbers(rows, float)]:
        sheet.append([None, *row])
    book.save(saved)
    return saved.getvalue()


WAYS = {
    "bom and crlf": lambda rows: text(rows, ending="\r\n").encode("utf-8-sig"),
    "old mac": lambda rows: text(rows, ending="\r").encode(),
    "utf-16 tabs": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "code page and title": lambda rows: text([["Prüfung für Los 3"], [], *rows]).encode("cp1252"),
    "quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL).encode(),
    "decimal commas": lambda rows: text(
        with_numbers(rows, lambda cell: f"{float(cell):.9f}".replace(".", ",")), ";"
    ).encode(),
    "thousands": lambda rows: text(with_numbers(rows, lambda c: f"{float(c):,.9f}")).encode(),
    "exponents": lambda rows: text(with_numbers(rows, lambda c: f"{float(c):.12E}")).encode(),
    "headers": lambda rows: text(
        [[f" {title.replace('_', ' ').swapcase()} " for title in rows[0]], *rows[1:]]
    ).encode(),
    "empty rows": lambda rows: text([rows[0], [], *rows[1:], [""] * len(rows[0])]).encode(),
    "extra column": lambda rows: text(
        [[*rows[0], "Comment"], *([*row, "checked, ok"] for row in rows[1:])]
    ).encode(),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]).encode(),
    "xlsx": workbook,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("name", "table"), TABLES)
def test_a_table_gives_the_clean_result(name, table, way):
    folder = Path(shutil.copytree(EXAMPLES[name], "mine"))
    rows = list(csv.reader((folder / table).read_text(encoding="utf-8").splitlines()))
    (folder / table).unlink()
    saved = table.replace(".csv", ".xlsx") if way == "xlsx" else table
    (folder / saved).write_bytes(WAYS[way](rows))
    study = folder / "study.toml"
    study.write_text(study.read_text(encoding="utf-8").replace(table, saved), encoding="utf-8")
    assert outcome(folder) == clean(name)


def in_another_case(study):
    study = re.sub(r'^name = ".*"', lambda line: line[0].upper(), study, flags=re.M)
    study = re.sub(r"^\[+[a-z]+", lambda header: header[0].title(), study, flags=re.M)
    study = re.sub(r'"[\w-]+\.csv"', lambda path: path[0].upper(), study)
    own = re.search(r"(?ms)^\[Problem\]\n.*?(?=^\[|\Z)", study)
    limits = re.search(r"(?ms)^\[Constraints\]\n.*?(?=^\[|\Z)", study)
    for section in filter(None, [own, limits]):
        keys = re.sub(r"^\w+", lambda key: key[0].title(), section[0], flags=re.M)
        study = study.replace(section[0], keys)
    return study.encode()


@pytest.mark.parametrize(
    "save",
    [
        lambda study: study.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda study: study.encode("utf-16"),
        lambda study: f"# Prüfung\n{study}".encode("cp1252"),
        lambda study: re.sub(r'"([\w-]+\.csv)"', r"'.\\\1'", study).encode(),
        lambda study: re.sub(r'"([\w-]+\.csv)"', r'"..\\mine\\\1"', study).encode(),
        in_another_case,
    ],
    ids=["bom", "utf-16", "code page", "windows paths", "bare backslashes", "another case"],
)
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_study_file_gives_the_clean_result(name, save):
    study = Path(shutil.copytree(EXAMPLES[name], "mine")) / "study.toml"
    study.write_bytes(save(study.read_text(encoding="utf-8")))
    assert outcome(study.parent) == clean(name)


def test_a_key_given_in_two_cases_is_refused(write):
    with pytest.raises(InputError, match="'seed' and 'Seed' are the same key"):
        Study.from_file(write("s.toml", "seed = 1\nSeed = 2\n[problem]\nname = 'table'"))
