"""Splits a Galileo file into statements, each a list of tokens that a semicolon ends."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ramsopt_plugins.fault_tree.errors import LineError

_TOKEN = re.compile(
    r"""
      (?P<gap> \s+ | //[^\n]* | /\*.*?\*/ )       # white space or a comment
    | ["“] (?P<quoted> [^"”\n]* ) ["”]            # word processors curl the quotes
    | (?P<mark> [;=] )
    | (?P<word> (?: <= | [^\s"“;=/] | /(?![/*]) )++ )  # as in pand<=, or with a lone slash
    | (?P<unclosed> . )                           # the start of a quote or a comment with no end
    """,
    re.DOTALL | re.VERBOSE,
)
_MOST_TOKENS = 1_000_000
SEMICOLON_HINT = "Is a semicolon missing before it?"


class Token(NamedTuple):
    text: str
    kind: str
    """The group of `_TOKEN` that matched. The only mark in a statement is an equals sign."""
    line: int

    @property
    def is_equals_sign(self) -> bool:
        return self.kind == "mark"


def split_statements(text: str) -> Iterator[list[Token]]:
    """Empty statements are left out."""
    line = 1
    statement = []
    for match_count, match in enumerate(_TOKEN.finditer(text)):
        kind = str(match.lastgroup)
        # About every second match is a gap.
        if match_count > 2 * _MOST_TOKENS:
            raise LineError(line, f"the file goes past the limit of {_MOST_TOKENS:,} words.")
        if kind == "unclosed":
            opened = "comment" if match[0] == "/" else "quote"
            raise LineError(line, f"a {opened} is not closed.")
        if kind == "gap":
            line += match[0].count("\n")
        elif match[0] != ";":
            statement.append(Token(match[kind], kind, line))
        elif statement:
            yield statement
            statement = []
    if statement:
        first = statement[0]
        raise LineError(first.line, f"{first.text[:40]!r} has no semicolon at its end.")
