"""Cells such as 1oo2 and N+1, which say how many copies must be up."""

import math
import re
from collections.abc import Sequence

from ramsopt import InputError, Table
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.inputs.tables import Refusal
from ramsopt_problems.table_settings import ignore_setting

_ADVICE = (
    "For redundancy, give the number of copies under quantity, the number that must be up under "
    "required, and for a standby its dormancy"
)
_NO_REDUNDANCY = ("none", "no", "series", "0")
_M_OUT_OF_N = re.compile(r"(?i)(\d{1,7})[ -]?(?:oo|out[ -]of|of)[ -]?(\d{1,7})")
_N_PLUS_EXTRA = re.compile(r"(?i)n ?\+ ?(\d{1,7})")
_SAYS_REDUNDANT = re.compile(
    r"(?i)(?P<needed>\d+) ?(?:oo|out of|of) ?(?!(?P=needed)\b)\d+|n ?\+ ?\d|2n(?: ?\+ ?1)?"
    r"|[2-9] ?[x×] ?100 ?%|[3-9] ?[x×] ?50 ?%|(?:active |hot |cold |warm |duty ?/ ?)?"
    r"(?:parallel|stand-?by|redundant|redundancy)|duplex|triplex|tmr"
)
"""Such as 1oo2, 2 of 3, N+1, 2N, 2x100%, hot standby or duplex, but not 2oo2."""
_STANDBY_HEADER = re.compile(r"(?i)stand-?by|redundan")
_SWITCH_HEADER = re.compile(
    r"(?i)switch.*(reliab|prob|fail|succ)|fail.*start|start.*(fail|prob|rel)"
)
_COLD_OR_WARM = re.compile(r"(?i)cold|warm")
_CHARACTERS_SEARCHED = 100


def with_voting(given: Figures, vote: str, listed: Figures) -> Figures:
    """A row's figures, with the number required that its cell under `voting` stands for."""
    if not vote:
        return given
    figures = listed.overridden_by(given)
    if vote.casefold() in _NO_REDUNDANCY:
        needed = figures.copies
        required = None if listed.required is None else math.inf
    else:
        needed = _number_needed(vote, figures.copies)
        required = needed
    if given.required is None:
        return given._replace(required=required)
    if figures.needed != needed:
        raise Refusal("voting", f"means {needed:,} required, but this row has {figures.needed:,}")
    return given


def _number_needed(vote: str, copies: int) -> int:
    out_of = _M_OUT_OF_N.fullmatch(vote)
    plus = _N_PLUS_EXTRA.fullmatch(vote)
    if out_of and int(out_of[2]) == copies:
        return int(out_of[1])
    if plus and int(plus[1]) < copies:
        return copies - int(plus[1])
    # With another quantity, the row could be one copy of the group, or several whole groups.
    why = f"does not fit a quantity of {copies:,}" if out_of or plus else "is not like 1oo2 or N+1"
    raise Refusal("voting", f"{why}. {_ADVICE}, and delete this column")


def refuse_unread_redundancy(table: Table, figures: Sequence[Figures]) -> None:
    """Under any header, a cell such as 1oo2 beside a quantity says that not all are needed."""
    if "quantity" not in table:
        return
    for header in table.other_columns:
        for cell, row in zip(table.other_cells(header), figures, strict=True):
            advice = _unread_meaning(header[:_CHARACTERS_SEARCHED], cell, row)
            if advice:
                raise InputError(
                    f"{table.name}, column {header!r}: it is not read, but {cell!r} would change "
                    f"the meaning. {advice}. To run without it: {ignore_setting(header)}."
                )


def _unread_meaning(header: str, cell: str, row: Figures) -> str:
    """Advice if the cell says something of its row's copies that the figures lack."""
    if row.copies < 2 or cell.casefold() in ("", "-", "n/a", *_NO_REDUNDANCY):
        return ""
    is_about_standby = _STANDBY_HEADER.search(header)
    if row.needed == row.copies:
        return _ADVICE if is_about_standby or _SAYS_REDUNDANT.fullmatch(cell) else ""
    if _SWITCH_HEADER.search(header):
        return "A standby always takes over. Give a switch that can fail a row of its own"
    is_slower = _COLD_OR_WARM.search(cell) or re.search(r"(?i)rate|mtbf|mttf", header)
    if is_about_standby and is_slower and row.dormancy is None:
        return "Give how fast a waiting copy ages as dormancy, from 0 (cold) to 1 (hot)"
    return ""
