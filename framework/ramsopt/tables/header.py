"""Finds the header row, and with it the delimiter or the sheet."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ramsopt.errors import InputError, did_you_mean, listing, suggest
from ramsopt.tables.column import Column, as_text, clean, fold
from ramsopt.tables.grid import Grid

_ROWS_SEARCHED = 50


@dataclass
class Header:
    grid: Grid
    row: int
    titles: list[str]
    places: dict[str, list[int]]
    """For each expected column that is there, the places of the titles that match it."""
    skipped: int
    body: Iterator[tuple[int, list[Any]]]


def find_header(grids: list[Grid], columns: Sequence[Column], renamed: Mapping[str, str]) -> Header:
    """The row that names the most of `columns`, which must have all of the required ones."""
    for name in renamed:
        if name not in (known := [column.name for column in columns]):
            raise InputError(f"columns: no column {name!r} is expected. {suggest(name, known)}")
    headers, faults = [], []
    for grid in grids:
        try:
            headers += _best_row(grid, columns, renamed)
        except InputError as error:
            faults.append(error)
    needed = [column.name for column in columns if column.required or column.name in renamed]
    fitting = [h for h in headers if h.places and all(name in h.places for name in needed)]
    if len(fitting) > 1 and fitting[0].grid.delimiter is None:
        sheets = "; ".join(header.grid.name for header in fitting)
        raise InputError(
            f"Several sheets have the columns: {sheets}. "
            'Name one: { path = "...", sheet = "..." }.'
        )
    if not fitting and (faults or not headers):
        raise faults[0] if faults else InputError(f"{grids[0].name} is empty.")
    best = max(fitting or headers, key=lambda header: (len(header.places), len(header.titles)))
    where = f"{best.grid.name}, row {best.row}" if best.row else best.grid.name
    errors = [
        f"{where}: {_missing(name, renamed.get(name, name), best)}"
        for name in needed or [column.name for column in columns if not best.places]
        if name not in best.places
    ]
    errors += [
        f"{where}: {len(places)} columns could be {name!r} "
        f"({listing(repr(best.titles[place]) for place in places)}). Rename or delete all but one."
        for name, places in best.places.items()
        if len(places) > 1
    ]
    if errors:
        raise InputError("\n".join(errors))
    return best


def _best_row(grid: Grid, columns: Sequence[Column], renamed: Mapping[str, str]) -> list[Header]:
    cleaned = ((number, list(map(clean, cells))) for number, cells in grid.rows)
    filled = (row for row in cleaned if any(cell is not None for cell in row[1]))
    top = list(itertools.islice(filled, _ROWS_SEARCHED))
    headers = []
    for index, (number, cells) in enumerate(top):
        titles = ["" if cell is None else as_text(cell) for cell in cells]
        body = itertools.chain(top[index + 1 :], filled)
        headers.append(Header(grid, number, titles, _match(titles, columns, renamed), index, body))
    if not headers:
        return []
    # The earliest of equal rows wins, so that no data is ever taken for a title.
    most = max(len(header.places) for header in headers)
    return [max(headers, key=lambda h: len(h.places) if most else sum(map(bool, h.titles)))]


def _match(
    titles: list[str], columns: Sequence[Column], renamed: Mapping[str, str]
) -> dict[str, list[int]]:
    wanted = {
        c.name: [renamed[c.name]] if c.name in renamed else [c.name, *c.aliases] for c in columns
    }
    # A title that is exactly another column's is not also this one's in another letter case.
    exact = {name for names in wanted.values() for name in names}
    taken = {fold(title) for title in renamed.values()}
    by_fold: dict[str, list[int]] = {}
    for place, title in enumerate(titles):
        by_fold.setdefault(fold(title), []).append(place)
    found = {
        column: [
            place
            for key in dict.fromkeys(map(fold, names))
            if column in renamed or key not in taken
            for place in by_fold.get(key, ())
            if titles[place] in names or titles[place] not in exact
        ]
        for column, names in wanted.items()
    }
    return {column: places for column, places in found.items() if places}


def _missing(name: str, title: str, header: Header) -> str:
    used = {place for places in header.places.values() for place in places}
    spare = [text[:40] for place, text in enumerate(header.titles) if text and place not in used]
    longer = [text for text in spare if fold(text).startswith(fold(title))]
    near = f"Did you mean {longer[0]!r}?" if longer else did_you_mean(title, spare)
    if not near:
        near = f"The header has: {listing(text[:40] for text in header.titles if text)}."
    return (
        f"there is no column {title!r}. {near} "
        f'Rename yours, or map it: {{ path = "...", columns = {{ {name} = "your header" }} }}.'
    )
