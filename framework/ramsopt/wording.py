"""Numbers and labels as people read them."""

import math
from collections.abc import Iterable
from typing import Any


def figure(value: Any, digits: int = 6) -> str:
    """A cell as text, with numbers cut to a readable length."""
    if isinstance(value, float):
        whole = math.isfinite(value) and 10 ** (digits - 1) <= abs(value) < 1e15
        return f"{value:,.0f}" if whole else f"{value + 0:,.{digits}g}"
    return "" if value is None else str(value)


def shorten(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def count_in_words(size: int | float) -> str:
    if size == math.inf:
        return "infinitely many"
    return f"{size:,}" if size < 10**12 else f"about 10^{round(math.log10(size))}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(words: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
