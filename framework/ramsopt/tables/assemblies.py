"""Finds the rows of assemblies, whose figures would count their parts a second time."""

import re
from collections import defaultdict

import numpy as np

from ramsopt.tables.aggregates import Floats, is_total, rough_figures
from ramsopt.tables.body import Body
from ramsopt.tables.column import as_text, fold
from ramsopt.tables.titles import stem

_LEVEL_TITLE = re.compile(r"(bom|indenture|outline|wbs|hierarchy)?(level|lvl)|indent(ure)?|ebene")
_PARENT_TITLE = re.compile(r"parent.*|partof|belongsto|nha|nexthigherassembly|assembly|subsystem")
_OUTLINE = re.compile(r"\d+(\.\d+)*")
_ADDITIVE = ("money", "rate", "time")
_MOST_ROWS = 20_000


def leave_out_assemblies(body: Body) -> None:
    """Leave out what is surely an assembly of other rows, and refuse what may be one."""
    names = [column for column in body.label_columns if column.unique]
    if not names or not body.number_columns or not 1 < len(body.rows) <= _MOST_ROWS:
        return
    parts = _stated_parts(body, body.places[names[0].name])
    if not parts:
        return
    adds_up = any(column.dimension in _ADDITIVE for column in body.number_columns)
    figures = rough_figures(body)
    reasons = {}
    for index, own in parts.items():
        leaves = figures[[part for part in own if part not in parts]]
        if body.is_kept(index) or not len(leaves):
            continue
        if _is_repeated(body, figures[index]):
            if _has_no_figures(body, index) or is_total(body, figures[index], leaves):
                body.refuse_row(
                    index,
                    f"{body.label(index)[:60]!r} is an assembly with a quantity, which may or may "
                    "not multiply those of its parts. First give each part its total quantity. "
                    f"Then leave this row out with {body.skip_advice(index)}",
                )
        elif _has_no_figures(body, index):
            reasons[index] = "an assembly"
        elif adds_up and _covers(body, figures[index], leaves):
            if len(leaves) > 1 and is_total(body, _amounts(body, figures[index]), leaves):
                reasons[index] = "an assembly"
            else:
                _refuse(body, index, "looks like an assembly, whose figures include its parts'")
    body.leave_out(reasons)


def _refuse(body: Body, index: int, finding: str) -> None:
    body.refuse_row(
        index,
        f"{body.label(index)[:60]!r} {finding}. So that nothing is counted twice, leave it out "
        f"with {body.skip_advice(index)}. If it is a part of its own, read it with "
        f"keep_rows = [{body.rows[index][0]}]",
    )


def _has_no_figures(body: Body, index: int) -> bool:
    measured = [column for column in body.number_columns if column.dimension != "count"]
    return all(body.cell(index, body.places[column.name]) is None for column in measured)


def _is_repeated(body: Body, row: Floats) -> bool:
    columns = zip(body.number_columns, row, strict=True)
    return any(column.dimension == "count" and figure > 1 for column, figure in columns)


def _amounts(body: Body, row: Floats) -> Floats:
    """The row's costs and rates, if it has any. Round repair times add up by chance too often."""
    is_amount = [column.dimension in ("money", "rate") for column in body.number_columns]
    amounts = np.where(is_amount, row, np.nan)
    return row if np.isnan(amounts).all() else amounts


def _covers(body: Body, row: Floats, parts: Floats) -> bool:
    """Whether a row costs and fails as much as its parts do. "Level" may also be a severity."""
    covered = [
        bool(figure >= 0.9 * np.nansum(own))
        for column, figure, own in zip(body.number_columns, row, parts.T, strict=True)
        if column.dimension in ("money", "rate") and figure > 0
    ]
    if len(parts) == 1:
        return bool(np.allclose(row, parts[0], rtol=0.005, equal_nan=True))
    return all(covered) if covered else is_total(body, row, parts)


def _stated_parts(body: Body, name_place: int) -> dict[int, list[int]]:
    """The rows under each assembly, from a column of levels, of outline numbers or of parents."""
    for place in body.open_places():
        title = stem(body.header.titles[place])
        texts = ["" if cell is None else as_text(cell) for cell in body.cells(place)]
        if _LEVEL_TITLE.fullmatch(title):
            parents = _parents_by_level(texts)
        elif _PARENT_TITLE.fullmatch(title):
            parents = _parents_by_key(texts, [as_text(cell) for cell in body.cells(name_place)])
        elif all(map(_OUTLINE.fullmatch, texts)):
            numbers = [text.removesuffix(".0") for text in texts]
            parents = _parents_by_key([text.rpartition(".")[0] for text in numbers], numbers)
            # In an outline, unlike a column of decimals, every 2.1 has its 2.
            if len(parents) < sum("." in text for text in numbers):
                continue
        else:
            continue
        if parents:
            return _descendants(parents)
    return {}


def _parents_by_level(texts: list[str]) -> dict[int, int]:
    digits = [re.fullmatch(r"[.\sL]*([0-9]{1,2})", text) for text in texts]
    levels = [int(level[1]) for level in digits if level]
    if len(levels) < len(texts):
        return {}
    parents = {}
    path: list[int] = []
    for index, level in enumerate(levels):
        while path and levels[path[-1]] >= level:
            path.pop()
        if path:
            parents[index] = path[-1]
        path.append(index)
    return parents


def _parents_by_key(parent_keys: list[str], keys: list[str]) -> dict[int, int]:
    rows = {fold(key): index for index, key in enumerate(keys)}
    parents = {index: rows.get(fold(key), index) for index, key in enumerate(parent_keys) if key}
    return {index: parent for index, parent in parents.items() if parent != index}


def _descendants(parents: dict[int, int], deepest: int = 20) -> dict[int, list[int]]:
    parts = defaultdict(list)
    for index, ancestor in parents.items():
        for _ in range(deepest):
            parts[ancestor].append(index)
            if ancestor not in parents:
                break
            ancestor = parents[ancestor]
    return dict(sorted(parts.items()))
