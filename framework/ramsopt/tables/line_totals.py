"""Finds the costs and rates of a whole line, which its quantity would multiply again."""

import re

import numpy as np

from ramsopt.tables.aggregates import Floats, agreeing_columns, rough_column
from ramsopt.tables.body import Body
from ramsopt.tables.column import Column

_SAYS_ONE_COPY = re.compile(r"(?i)unit|each|\bea\b|per (?:item|piece|copy|part|repair|failure)")
_ROUNDING = 0.01


def refuse_line_totals(body: Body, spare: list[int]) -> None:
    """Refuse a column that is read, if it is a spare column times the quantity."""
    quantities = _quantities(body)
    if quantities is None or (quantities == 1).all():
        return
    others = {place: rough_column(body, Column("", dimension="any"), place) for place in spare}
    for column in _amounts(body):
        place = body.places[column.name]
        figures = rough_column(body, column, place)
        is_known = ~np.isnan(figures * quantities)
        if not (figures * (quantities - 1))[is_known].any():
            continue
        for other, of_one_copy in others.items():
            of_line = (of_one_copy * quantities)[is_known]
            if np.allclose(figures[is_known], of_line, rtol=_ROUNDING, atol=0):
                mapping = f"columns = {{ {column.name} = {body.header.quoted(other)} }}"
                body.refuse_column(
                    place,
                    f"it is {body.header.titles[other]!r} times the quantity, which would count "
                    f'again. Read the figure of one copy: {{ path = "...", {mapping} }}',
                )


def note_plain_sums(body: Body, total: Floats, parts: Floats) -> None:
    """A total that leaves the quantities out hints that its column already holds them."""
    if _quantities(body) is None:
        return
    quantities = parts[:, [column.name for column in body.number_columns].index("quantity")]
    for column in _amounts(body):
        title = body.header.titles[body.places[column.name]]
        own = [body.number_columns.index(column)]
        weighted = parts[:, own] * np.nan_to_num(quantities, nan=1)[:, None]
        is_plain_sum = any(agreeing_columns(total[own], parts[:, own], [np.sum]))
        is_weighted_sum = any(agreeing_columns(total[own], weighted, [np.sum]))
        if is_plain_sum and not is_weighted_sum and not _SAYS_ONE_COPY.search(title):
            body.notes.append(
                f"{body.name}: the total of {title!r} leaves out the quantities. Each figure is "
                "read as that of one copy. If it is that of all copies, divide it by the quantity."
            )


def _quantities(body: Body) -> Floats | None:
    for column in body.number_columns:
        if column.name == "quantity" and column.dimension == "count" and _amounts(body):
            return np.nan_to_num(rough_column(body, column, body.places[column.name]), nan=1)
    return None


def _amounts(body: Body) -> list[Column]:
    return [column for column in body.number_columns if column.dimension in ("money", "rate")]
