"""Small pieces of sentences."""

from collections.abc import Sequence

_MOST_DIGITS = 4


def one_line(text: str) -> str:
    return " ".join(text.split()).removesuffix(".")


def joined(items: Sequence[str]) -> str:
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} and {items[-1]}"


def amount(number: float, unit: str = "") -> str:
    """Such as "4,380 hours". A large number keeps its whole part."""
    is_large = 10 ** (_MOST_DIGITS - 1) <= abs(number) < 1e15
    text = f"{number:,.0f}" if is_large else f"{number:.{_MOST_DIGITS}g}"
    return f"{text} {unit}".strip()


def counted(count: float, singular: str, plural: str = "") -> str:
    """Such as "no spares", "1 spare" and "2 spares"."""
    if count == 1:
        return f"1 {singular}"
    return f"{amount(count) if count else 'no'} {plural or singular + 's'}"


def percent(share: float) -> str:
    """A share that is 0% or 100% only if it is so exactly."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    decimals = 1 if 0 < share < 0.1 else 0
    return f"{share:.{decimals}%}"
