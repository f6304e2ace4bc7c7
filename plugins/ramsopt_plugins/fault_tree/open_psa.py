"""Reads the fault trees of the Open-PSA Model Exchange Format."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ramsopt import InputError, Units, suggest
from ramsopt_plugins.fault_tree.expressions import MOST_DEPTH, Expressions, Scope
from ramsopt_plugins.fault_tree.markup import Element, parse
from ramsopt_plugins.fault_tree.time_units import Rates
from ramsopt_plugins.fault_tree.tree import (
    Event,
    Fault,
    Faults,
    FaultTree,
    Formula,
    check_gates,
    check_size,
    clean_name,
    fresh,
    number,
)

_TYPES = ("gate", "basic-event", "house-event")
_DEFINITIONS = tuple(f"define-{kind}" for kind in (*_TYPES, "parameter"))
_CONTENTS = {
    "opsa-mef": ("define-fault-tree", "model-data", *_DEFINITIONS),
    "define-fault-tree": ("define-component", *_DEFINITIONS),
    "define-component": ("define-component", *_DEFINITIONS),
    "model-data": _DEFINITIONS,
}
_PLAIN = {"and": "all", "or": "any", "xor": "xor", "not": "not", "nor": "not"}
_NEGATED = {"nand": "all", "iff": "xor"}
_FORMULAS = (*_PLAIN, *_NEGATED, "atleast", "cardinality", "imply", "constant", "event", *_TYPES)


@dataclass
class Definition:
    element: Element
    scope: Scope
    name: str
    """Its own name; or its path, where it is private and another has that name too."""
    is_public: bool

    @property
    def kind(self) -> str:
        return self.element.tag.removeprefix("define-")


def read_open_psa(text: str, source: str, notes: list[str], units: Units) -> FaultTree:
    faults = Faults(source)
    rates = Rates(units, source)
    with faults.noted():
        definitions = list(_definitions(parse(text), faults))
    faults.refuse()
    reader = Reader(definitions, faults, rates)
    faults.refuse()
    for definition in definitions:
        with faults.noted():
            reader.read(definition)
        check_size(len(reader.events), len(reader.gates), source)
    with faults.noted():
        rates.check_bare_rates()
    faults.refuse()
    check_gates(reader.gates, faults)
    used = {name for gate in reader.gates.values() for name in gate.inputs}
    tops = [one.name for one in definitions if one.kind == "gate" and one.name not in used]
    if not tops:
        raise InputError(f"{source} defines no gate.")
    if rates.are_converted:
        notes.append(f"{source}: its rates are converted to the time_unit, {units.time_unit}.")
    return FaultTree(source, reader.events, reader.gates, tops, notes, rates.are_converted)


def _definitions(root: Element, faults: Faults) -> Iterator[Definition]:
    if root.tag != "opsa-mef":
        raise Fault(root.line, f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>.")
    root.expect(
        [], ["name", *(key for key in root.attributes if key.startswith(("xmlns", "xsi:")))]
    )
    stack: list[tuple[Element, Scope, str]] = [(root, (), "public")]
    while stack:
        element, scope, role = stack.pop()
        with faults.noted():
            if element.tag == "model-data":
                element.expect()
            elif element is not root:
                element.expect(["name"], ["role", *["unit"] * (element.tag == "define-parameter")])
                role = element.choice("role", ("public", "private"), role)
                scope += (clean_name(element.attributes["name"], element.line),)
            if len(scope) > MOST_DEPTH:
                raise Fault(element.line, f"components are nested more than {MOST_DEPTH} deep.")
            element.children = [child for child in element.children if not _is_remark(child)]
            if element.tag in _DEFINITIONS:
                yield Definition(element, scope[:-1], scope[-1], role == "public" or len(scope) < 2)
                continue
            allowed = _CONTENTS[element.tag]
            stack += [(one, scope, role) for one in element.children[::-1] if one.tag in allowed]
            for child in (one for one in element.children if one.tag not in allowed):
                with faults.noted():
                    child.unsupported(f"in <{element.tag}>", allowed)


def _is_remark(element: Element) -> bool:
    """Labels and attributes only document a model."""
    if element.tag == "label":
        element.expect(size=0)
    elif element.tag == "attributes":
        element.expect()
        for child in element.children:
            if child.tag != "attribute":
                child.unsupported("in <attributes>", ["attribute"])
            child.expect(["name", "value"], ["type"], size=0)
    return element.tag in ("label", "attributes")


class Names:
    """Events share one name space, and parameters have another."""

    def __init__(self, definitions: list[Definition], faults: Faults) -> None:
        self.public: dict[str, Definition] = {}
        self._paths: dict[str, Definition] = {}
        uses = Counter(one.name for one in definitions)
        for one in definitions:
            path = ".".join([*one.scope, one.name])
            first = self._paths.setdefault(path, one)
            if first is one and one.is_public:
                first = self.public.setdefault(one.name, one)
            if first is not one:
                earlier = first.element.line
                faults.add(one.element.line, f"{one.name!r} is already defined on line {earlier}.")
            elif not one.is_public and uses[one.name] > 1:
                if path in uses:
                    faults.add(one.element.line, f"the path {path!r} is also a name.")
                one.name = path

    def find(self, name: str, scope: Scope) -> Definition | None:
        """From the innermost container outwards."""
        paths = (".".join([*scope[:depth], name]) for depth in range(len(scope), -1, -1))
        return next(filter(None, map(self._paths.get, paths)), self.public.get(name))


class Reader:
    def __init__(self, definitions: list[Definition], faults: Faults, rates: Rates) -> None:
        self.events: dict[str, Event] = {}
        self.gates: dict[str, Formula] = {}
        self._parameters = Names([one for one in definitions if one.kind == "parameter"], faults)
        self._names = Names([one for one in definitions if one.kind != "parameter"], faults)
        self._defined = {one.name: one for one in definitions if one.kind != "parameter"}
        self._expressions = Expressions(self._parameter, rates)
        self._parts: Counter[str] = Counter()

    def read(self, definition: Definition) -> None:
        element, scope, name = definition.element, definition.scope, definition.name
        children, line = element.children, element.line
        may_be_empty = definition.kind.endswith("-event") and not children
        element.expect([], element.attributes, size=0 if may_be_empty else 1)
        if definition.kind == "parameter":
            self._expressions.parameter(element, scope)
        elif definition.kind == "gate":
            waiting = [(name, children[0])]
            while waiting:
                waiting += self._formula(*waiting.pop(), definition)
        elif definition.kind == "house-event":
            if children and children[0].tag != "constant":
                children[0].unsupported("in a house event", ["constant"])
            self.gates[name] = _constant(bool(children) and children[0].truth(), line)
        elif children:
            self.events[name] = self._expressions.event(children[0], scope, name, line)
        else:
            self.events[name] = Event(line=line)

    def _parameter(self, reference: Element, scope: Scope) -> tuple[Element, Scope]:
        name = clean_name(reference.attributes["name"], reference.line)
        if not (found := self._parameters.find(name, scope)):
            raise _undefined("parameter", name, reference.line, self._parameters.public)
        found.element.expect([], found.element.attributes, size=1)
        return found.element, found.scope

    def _event(self, reference: Element, scope: Scope) -> str:
        reference.expect(["name"], ["type"] if reference.tag == "event" else [], size=0)
        name, line = clean_name(reference.attributes["name"], reference.line), reference.line
        kind = reference.choice("type", _TYPES, reference.tag)
        if found := self._names.find(name, scope):
            if kind not in ("event", found.kind):
                raise Fault(line, f"{name!r} is a {found.kind}, not a {kind}.")
            return found.name
        if name in self._defined:
            path = ".".join([*self._defined[name].scope, name])
            raise Fault(line, f"{name!r} is private. Refer to it as {path!r}.")
        if kind in ("gate", "house-event"):
            raise _undefined(kind, name, line, self._names.public)
        # A basic event need not be declared, and a table may give its figures.
        self.events.setdefault(name, Event(line=line))
        return name

    def _part(self, owner: str, formula: Formula | None = None) -> str:
        """A name for a nested formula."""
        self._parts[owner] += 1
        name = fresh(f"{owner} (part {self._parts[owner]})", self._defined)
        if formula:
            self.gates[name] = formula
        return name

    def _formula(self, name: str, element: Element, owner: Definition) -> list[tuple[str, Element]]:
        """Add one gate, and return the formulas that are nested in it."""
        tag, line = element.tag, element.line
        if tag not in _FORMULAS:
            element.unsupported("as a formula", _FORMULAS)
        if tag == "constant":
            self.gates[name] = _constant(element.truth(), line)
            return []
        inputs, nested = [], []
        for child in [element] if tag in ("event", *_TYPES) else element.children:
            if child.tag in ("event", *_TYPES):
                inputs.append(self._event(child, owner.scope))
            else:
                inputs.append(self._part(owner.name))
                nested.append((inputs[-1], child))
        if tag in ("event", *_TYPES):
            self.gates[name] = Formula("any", tuple(inputs), line)
        else:
            self.gates[name] = self._connective(element, tuple(inputs), owner.name)
        return nested

    def _connective(self, element: Element, inputs: tuple[str, ...], owner: str) -> Formula:
        tag, line = element.tag, element.line
        keys = {"atleast": ["min"], "cardinality": ["min", "max"]}.get(tag, [])
        element.expect(keys, size={"not": 1, "imply": 2, "iff": 2}.get(tag, len(inputs) or 1))

        def negated(formula: Formula) -> Formula:
            return Formula("not", (self._part(owner, formula),), line)

        def at_least(count: int) -> Formula:
            if count:
                return Formula("at_least", inputs, line, count)
            return Formula("any", (self._part(owner, _constant(True, line)), *inputs), line)

        if tag in _PLAIN:
            return Formula(_PLAIN[tag], inputs, line)
        if tag in _NEGATED:
            return negated(Formula(_NEGATED[tag], inputs, line))
        if tag == "imply":
            premise = self._part(owner, Formula("not", inputs[:1], line))
            return Formula("any", (premise, inputs[1]), line)
        least, *most = (_count(element, key) for key in keys)
        if most and most[0] < least:
            raise Fault(line, "the max of <cardinality> is below its min.")
        if not most or most[0] >= len(inputs):
            return at_least(least)
        bounds = (at_least(least), negated(at_least(most[0] + 1)))
        return Formula("all", tuple(self._part(owner, bound) for bound in bounds), line)


def _constant(value: bool, line: int) -> Formula:
    return Formula("true" if value else "false", (), line)


def _count(element: Element, key: str) -> int:
    what = f"the {key} of <{element.tag}>"
    value = number(element.attributes[key], element.line, what)
    if value < 0 or not value.is_integer():
        raise Fault(element.line, f"{what} must be a whole number of 0 or more, not {value:g}.")
    return int(value)


def _undefined(kind: str, name: str, line: int, known: Mapping[str, Definition]) -> Fault:
    alike = [other for other, definition in known.items() if definition.kind == kind]
    return Fault(line, f"the {kind} {name!r} is not defined. {suggest(name, alike)}")
