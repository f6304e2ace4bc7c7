"""Reads the attributes of a basic event, such as `lambda=0.5 dorm=0`.

The laws are Storm's. With k = `shape` or `phases`, the probability of having failed by time t is

    Weibull     1 - exp(-(t / rate)^k), so that `rate` is the characteristic life,
    lognormal   Phi((ln t - mean) / stddev),
    Erlang      that of k stages in a row, each with the rate `lambda`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ramsopt import InputError, list_names
from ramsopt_plugins.ctbn import Lognormal, Weibull
from ramsopt_plugins.fault_tree.checks import check_range, parse_number
from ramsopt_plugins.fault_tree.errors import MOST_NAMES_SHOWN, LineError
from ramsopt_plugins.fault_tree.galileo.tokens import SEMICOLON_HINT, Token
from ramsopt_plugins.fault_tree.tree import Event

_LAWS = (("prob",), ("lambda", "phases"), ("rate", "shape"), ("mean", "stddev"))
"""The attributes that go together."""
ATTRIBUTES = (*(key for law in _LAWS for key in law), "dorm", "repair")
_PARTNERS = {
    "phases": "lambda",
    "rate": "shape",
    "shape": "rate",
    "mean": "stddev",
    "stddev": "mean",
}
_MAXIMA = {"prob": 1, "phases": 1000}
_LARGEST_LOG_LIFE = 200
_LAW_NOTES = {
    Weibull: "As in Storm, the rate of these Weibull events is their characteristic life, a time",
    Lognormal: "As in Storm, the mean and stddev of these events are those of the life's logarithm",
}


def parse_event(name: str, body: Sequence[Token], line: int) -> Event:
    values = _parse_attributes(name, body, line)
    _check_one_law(name, values, line)
    event = Event(
        probability=values.get("prob"),
        failure_rate=values.get("lambda"),
        repair_rate=values.get("repair"),
        dormancy=values.get("dorm"),
        line=line,
    )
    try:
        return _with_law(event, values)
    except InputError as error:
        raise LineError(line, f"the life of {name!r} is not valid. {error}") from None


def parse_value(token: Token, subject: str) -> float:
    """A number, or a fraction such as 1/3. `subject` is what an error message calls it."""
    numerator, slash, denominator = token.text.partition("/")
    value = parse_number(numerator, token.line, subject)
    if not slash:
        return value
    divisor = parse_number(denominator, token.line, subject)
    if divisor == 0 or math.isinf(value / divisor):
        raise LineError(token.line, f"{subject} must be finite, not {token.text[:40]!r}.")
    return value / divisor


def note_laws(events: dict[str, Event]) -> list[str]:
    """Say how the attributes were read whose names suggest another meaning."""
    notes = []
    for law, note in _LAW_NOTES.items():
        names = [name for name, event in events.items() if isinstance(event.life, law)]
        if names:
            notes.append(f"{note}: {list_names(names, MOST_NAMES_SHOWN)}.")
    for name, event in events.items():
        if event.life == Weibull(1):  # With the note made, it is an exponential event like any.
            events[name] = replace(event, life=None)
    return notes


def _parse_attributes(name: str, body: Sequence[Token], line: int) -> dict[str, float]:
    values: dict[str, float] = {}
    # Each attribute has three tokens: its key, an equals sign and its value.
    for start in range(0, len(body), 3):
        key = body[start]
        if start + 2 >= len(body) or not body[start + 1].is_equals_sign:
            hint = SEMICOLON_HINT if key.line > line else ""
            raise LineError(key.line, f"expected attribute=value at {key.text[:40]!r}. {hint}")
        attribute = key.text.lower()
        if attribute not in ATTRIBUTES:
            hint = f"The attributes are: {', '.join(ATTRIBUTES)}."
            if attribute == "interval":
                hint = "It belongs to inspections, which are not supported."
            raise LineError(
                key.line, f"the attribute {key.text[:40]!r} of {name!r} is not supported. {hint}"
            )
        subject = f"{key.text} of {name!r}"
        if attribute in values:
            raise LineError(key.line, f"{subject} is given twice.")
        values[attribute] = parse_value(body[start + 2], subject)
        if attribute != "mean":  # It is the mean of a logarithm, and so may be negative.
            check_range(values[attribute], _MAXIMA.get(attribute, math.inf), key.line, subject)
    return values


def _check_one_law(name: str, values: Mapping[str, float], line: int) -> None:
    keys_by_law = [[key for key in law if key in values] for law in _LAWS]
    given = [keys[0] for keys in keys_by_law if keys]
    if len(given) > 1:
        raise LineError(
            line,
            f"{name!r} has both {given[0]} and {given[1]}, which tools read in different ways. "
            "Give one law, or make it an or gate of two events.",
        )
    for key, partner in _PARTNERS.items():
        if key in values and partner not in values:
            raise LineError(line, f"{name!r} has {key}, and so needs {partner} too.")


def _with_law(event: Event, values: Mapping[str, float]) -> Event:
    if "phases" in values:
        phases = values["phases"]
        if phases < 1 or not phases.is_integer():
            raise InputError(f"Its phases must be a whole number from 1, not {phases:g}.")
        return replace(event, failure_rate=values["lambda"] / phases, phases=int(phases))
    if "shape" in values:
        if values["rate"] == 0:
            raise InputError("Its rate is the characteristic life, and must be above 0.")
        weibull = Weibull(values["shape"])
        return _with_life(event, weibull, math.log(values["rate"]) - math.log(weibull.scale))
    if "stddev" in values:
        lognormal = Lognormal(values["stddev"])
        return _with_life(event, lognormal, values["mean"] + lognormal.sigma**2 / 2)
    return event


def _with_life(event: Event, life: Weibull | Lognormal, log_mean_life: float) -> Event:
    if abs(log_mean_life) > _LARGEST_LOG_LIFE:
        raise InputError(
            f"Its mean would be exp({log_mean_life:.4g}). A lognormal mean is that of the log."
        )
    return replace(event, failure_rate=math.exp(-log_mean_life), life=life)
