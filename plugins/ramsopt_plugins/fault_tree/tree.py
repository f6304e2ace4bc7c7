"""A fault tree as its file gives it, whatever the format."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from ramsopt import InputError
from ramsopt_plugins.ctbn import Condition

MOST_EVENTS = 10_000
MOST_GATES = 50_000
SPARES = ("csp", "wsp", "hsp")
_MOST_FAULTS = 20
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Event:
    """A basic event. None stands for what the file does not give."""

    probability: float | None = None
    """Of being down at the start."""
    failure_rate: float | None = None
    repair_rate: float | None = None
    dormancy: float | None = None
    """Multiplies the failure rate while it waits as a spare."""
    line: int = field(default=0, compare=False)
    failure_factors: tuple[tuple[Condition, float], ...] = ()
    """Each multiplies the rate while its condition holds, as in a `Transition`."""
    repair_factors: tuple[tuple[Condition, float], ...] = ()
    probability_by: tuple[str, Mapping[str, float]] | None = None
    """A control, and the probability under each of its states."""


@dataclass(frozen=True)
class Formula:
    """A gate. Its kind is a CTBN gate's, or true, false, pand, fdep or one of `SPARES`."""

    kind: str
    inputs: tuple[str, ...]
    line: int
    count: int | None = None


@dataclass(frozen=True)
class FaultTree:
    source: str
    """The file's name."""
    events: Mapping[str, Event]
    gates: Mapping[str, Formula]
    tops: Sequence[str]
    """The top event, or all that could be it."""
    notes: Sequence[str] = ()
    is_converted: bool = False
    """Whether any rate was in another unit of time than the study's."""


class Fault(Exception):
    """Something wrong on a line of the file."""

    def __init__(self, line: int, text: str) -> None:
        super().__init__(f"line {line}: {text}".strip())


class Faults:
    """Gathers a file's faults, to report them together."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._found: dict[str, None] = {}

    def add(self, line: int, text: str) -> None:
        with self.noted():
            raise Fault(line, text)

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            self._found[f"{self._source}, {fault}"] = None
            if len(self._found) == _MOST_FAULTS:
                self._found["There may be more."] = None
                self.refuse()

    def refuse(self) -> None:
        if self._found:
            raise InputError("\n".join(self._found)) from None


def clean_name(text: str, line: int) -> str:
    """As the table reader cleans labels, so that a table can name any event."""
    name = unicodedata.normalize("NFC", text.strip())
    if not 0 < len(name) <= 1000:
        raise Fault(line, "a name must have from 1 to 1,000 characters.")
    return name


def number(text: str, line: int, what: str) -> float:
    if not _NUMBER.fullmatch(text := text.strip()) or not math.isfinite(value := float(text)):
        raise Fault(line, f"{what} must be a number such as 0.002 or 2e-3, not {text[:40]!r}.")
    return value


def within(value: float, most: float, line: int, what: str) -> float:
    if not 0 <= value <= most:
        allowed = "0 or more" if most == math.inf else f"from 0 to {most:g}"
        raise Fault(line, f"{what} must be {allowed}, not {value:.12g}.")
    return value


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def fresh(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "'"
    return name


def bottom_up(roots: Iterable[str], inputs: Callable[[str], Iterable[str]]) -> list[str]:
    """All that `roots` lead to, each after its inputs. Without recursion, as trees can be deep."""
    seen, done, stack = set(), [], [("", iter(roots))]
    while stack:
        if (name := next((n for n in stack[-1][1] if n not in seen), None)) is None:
            done.append(stack.pop()[0])
        else:
            seen.add(name)
            stack.append((name, iter(inputs(name))))
    return done[:-1]


def check_size(events: int, gates: int, source: str) -> None:
    if events > MOST_EVENTS or gates > MOST_GATES:
        raise InputError(
            f"{source} has more than the limit of {MOST_EVENTS:,} basic events or "
            f"{MOST_GATES:,} gates. Give each independent branch a file of its own."
        )


def check_gates(gates: Mapping[str, Formula], faults: Faults) -> None:
    """The rules that hold in either format."""
    for name, gate in gates.items():
        twice = [one for one, count in Counter(gate.inputs).items() if count > 1]
        if twice and gate.kind not in ("any", "all", "not"):
            faults.add(gate.line, f"the gate {name!r} lists {twice[0]!r} twice.")
        if gate.count is not None and not 1 <= gate.count <= len(gate.inputs):
            size = len(gate.inputs)
            faults.add(gate.line, f"the gate {name!r} asks for {gate.count} of its {size} inputs.")
    try:
        TopologicalSorter({name: gate.inputs for name, gate in gates.items()}).prepare()
    except CycleError as error:
        cycle = error.args[1][:0:-1]
        faults.add(gates[cycle[0]].line, f"these gates form a cycle: {listed(cycle)}.")
    faults.refuse()
