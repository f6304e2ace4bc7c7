"""Understands a unit as people write it: `hrs`, `per 10^6 h`, `%/1000 h`, `FIT`, `$k`, `kEUR`."""

import re
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from ramsopt.units import vocabulary

Dimension = Literal["time", "rate", "money", "share", "factor", "count", "any"]

_LONGEST_UNIT = 60
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOOK_ALIKES = str.maketrans({"−": "-", "–": "-", "—": "-", "×": " x ", "·": " ", "’": "'"})
_TOKEN = re.compile(
    r"10\^[+-]?\d{1,2}|10-\d{1,2}|(?:1(?:\.0)?|10|(?<![^\W\d]))[eE][+-]?\d{1,2}"
    r"|\d+(?:[,' ]000)*(?:(?<=000)s\b)?|[A-Za-z]{1,2}\$|[^\W\d_]+|\S"
)
_INVERSE = re.compile(r"([^\W\d_]+) ?\^? ?-1$")
_PRICE_YEAR = re.compile(r"\b(?:FY|CY) ?\d\d(?:\d\d)?\b|\b(?:19|20)\d\d\b", re.IGNORECASE)


class UnitError(ValueError):
    """Its message continues a sentence whose subject is the unit."""


@dataclass(frozen=True)
class Unit:
    """`scale` times its `base`; for a rate, `scale` events in one `base`."""

    text: str
    kind: Literal["time", "rate", "money", "share", "multiple", "plain", "count", "other"]
    base: str = ""
    scale: Fraction = Fraction(1)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit:
    """The unit that a text names. It is of the kind "other" if it is not understood."""
    text = " ".join(text.split())
    unit = None
    if len(text) <= _LONGEST_UNIT:
        unit = _parse(_normalized(text))
    return replace(unit, text=text) if unit else Unit(text, "other", text)


def _normalized(text: str) -> str:
    # NFKC alone would turn 10⁶ into 106.
    text = _SUPERSCRIPT.sub(lambda power: f"^{power[0]}", text)
    text = unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)
    text = re.sub(r"\^ ?[({]([+-]?\d+)[)}]", r"^\1", text.replace("**", "^"))
    text = re.sub(r"(?i)\bper ?cent\b", "%", text)
    text = re.sub(r"\bT ?(?=€|EUR|CHF)", "k ", text)
    text = re.sub(r"(?i)\bp\.a\.?", "pa", text)
    text = re.sub(r"(?<=[^\W\d])[._](?!\d)|(?<=[^\W\d])-(?=[^\W\d])|[()*_]", " ", text)
    return " ".join(text.split())


def _parse(text: str) -> Unit | None:
    if text.casefold() in vocabulary.PLAIN:
        return Unit("", "plain")
    if text.casefold() in vocabulary.PIECES:
        return Unit("", "count")
    if text == "0-100":
        return Unit("", "share", scale=Fraction(1, 100))
    undated = _PRICE_YEAR.sub("", text)
    if undated != text:
        unit = _product(_tokens(undated))
        return unit if unit and unit.kind == "money" else None
    text = re.sub(r" (?:each|ea)$", " / each", text)
    tokens = _tokens(_INVERSE.sub(r"/ \1", text))
    if "/" not in tokens:
        return _product(tokens)
    slash = tokens.index("/")
    return _quotient(tokens[:slash], tokens[slash + 1 :])


def _tokens(text: str) -> list[str]:
    tokens: list[str] = []
    for token in _TOKEN.findall(text):
        word = token.casefold()
        pair = tokens[-1].casefold() + word if tokens else ""
        is_known = pair in vocabulary.CLOCKS or pair in vocabulary.CURRENCIES
        # Such as "flight hours". Two short words, such as "m s", are not one.
        if is_known and (len(pair) > 4 or "$" in pair):
            tokens[-1] = pair
        elif word in ("per", "pro", "par"):
            tokens.append("/")
        elif word in vocabulary.NAMED_RATES:
            tokens += vocabulary.NAMED_RATES[word].split()
        elif word not in vocabulary.FILLERS and word not in ("'", ","):
            tokens += _without_prefix(token)
    return tokens


def _without_prefix(token: str) -> list[str]:
    """Part a multiple from what it multiplies, as in kEUR, USDm, kh and M$."""
    word = token.casefold()
    if word in vocabulary.CLOCKS or word in vocabulary.CURRENCIES:
        return [token]
    for multiple in ("k", "m", "mm", "mn", "bn"):
        for currency in (word.removeprefix(multiple), word.removesuffix(multiple)):
            if currency in vocabulary.CURRENCIES and len(currency) != 2:
                return [multiple, currency]
    if word[1:] in ("h", "hr", "hrs", "hours", "cycles", "km", "fh"):
        if word[0] == "k":
            return ["k", word[1:]]
        if token[0] == "M" and token[1:].islower():
            return ["million", word[1:]]
    return [token]


def _product(tokens: list[str]) -> Unit | None:
    """At most one multiple, and at most one clock, currency or share."""
    words = [token.casefold() for token in tokens]
    is_money = any(word in vocabulary.CURRENCIES for word in words)
    multiples = []
    named = []
    for word in words:
        multiple = _multiple(word, is_money)
        if multiple is None:
            named.append(word)
        elif multiple != 1:
            multiples.append(multiple)
    if not words or len(multiples) > 1:
        return None
    scale = multiples[0] if multiples else Fraction(1)
    if not named:
        return Unit("", "multiple", scale=scale)
    if all(word in vocabulary.CURRENCIES for word in named):
        currency = one_currency({vocabulary.CURRENCIES[word] for word in named})
        return Unit("", "money", currency, scale) if currency else None
    if len(named) > 1:
        return None
    # In capitals, these are amperes and watts, or just letters.
    if named[0] in vocabulary.CLOCKS and scale >= 1 and not {"A", "W"} & set(tokens):
        return Unit("", "time", vocabulary.CLOCKS[named[0]], scale)
    if named[0] in vocabulary.SHARES and scale == 1:
        return Unit("", "share", scale=vocabulary.SHARES[named[0]])
    return None


def _multiple(word: str, is_money: bool) -> Fraction | None:
    if word in vocabulary.MULTIPLES:
        return vocabulary.MULTIPLES[word]
    if is_money and word in vocabulary.MONEY_MULTIPLES:
        return Fraction(vocabulary.MONEY_MULTIPLES[word])
    digits = re.sub(r"[,' ]|s$", "", word)
    # Only powers of ten, and not 106, which is 10⁶ with its superscript lost.
    if re.fullmatch(r"10{0,12}", digits):
        return Fraction(digits)
    # 10E6 is left out: it is ten million to a computer, and a million to many who write it.
    power = re.fullmatch(r"(?:10\^|10(?=-)|(?:1|1\.0)?e)([+-]?[0-9]{1,2})", word)
    return Fraction(10) ** int(power[1]) if power else None


def _quotient(above: list[str], below: list[str]) -> Unit | None:
    above = [token for token in above if token.casefold() not in vocabulary.EVENTS]
    numerator = _product(above or ["1"])
    if numerator is None:
        return None
    if len(below) == 1 and below[0].casefold() in vocabulary.PIECES | {"repair", "failure"}:
        return numerator if numerator.kind in ("money", "time") else None
    # Before a unit, as in "per 1M hours", the M can only be a million.
    below = ["million" if token == "M" else token for token in below[:-1]] + below[-1:]
    denominator = _product(below)
    if denominator is None or denominator.kind != "time":
        return None
    # "x 10^6/h" is left out: it often says that the rates were multiplied by a million.
    if numerator.kind not in ("multiple", "share") or numerator.scale > 1:
        return None
    return Unit("", "rate", denominator.base, numerator.scale / denominator.scale)


def one_currency(currencies: set[str]) -> str | None:
    """The currency that all of these can stand for, such as USD for $ and USD."""
    exact = {
        currency
        for currency in currencies
        if not vocabulary.SHARED_SIGNS.get(currency, set()) & currencies
    }
    return exact.pop() if len(exact) == 1 else None


def not_understood(unit: Unit) -> UnitError:
    meanings = vocabulary.AMBIGUOUS.get(unit.text.casefold())
    if meanings:
        return UnitError(f"could mean {meanings}. Write it in full")
    return UnitError(
        "is not a unit that is understood. Write one such as h, days, years, cycles, km, "
        "per hour, per 10^6 h, FIT, %, $ or kEUR"
    )
