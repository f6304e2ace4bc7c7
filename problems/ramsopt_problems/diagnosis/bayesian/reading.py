"""Reads a Bayesian network from a BIF, XMLBIF or Hugin NET file.

pgmpy's readers search the text for what they know, and pass over the rest. So they get the text in
a plain form, with no comments or labels, and what they return is checked against it. They get only
text, and never open a file or an address.
"""

import math
import re
from collections import Counter
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NamedTuple, Self
from xml.etree import ElementTree

import numpy as np

from ramsopt import InputError, decode_text, list_names, read_file
from ramsopt_problems.diagnosis.bayesian.variables import MOST_CELLS, Variable

SUFFIXES = {
    ".bif": "BIF",
    ".net": "NET",
    ".xmlbif": "XMLBIF",
    ".bifxml": "XMLBIF",
    ".xml": "XMLBIF",
}
_MOST_MEGABYTES = 4
_SUM_TOLERANCE = 1e-3
"""A file may have rounded its probabilities, as in three times 0.3333."""
_STRING = r'"(?:[^"\\\n]|\\.)*+"'


class _Parsed(NamedTuple):
    """What pgmpy has read. Each table has the shape (states, cases of the parents)."""

    names: list[str]
    states: dict[str, list[str]]
    parents: dict[str, list[str]]
    tables: dict[str, Any]
    tables_in_text: int

    @classmethod
    def of(cls, reader: Any, tables_in_text: int) -> Self:
        """From pgmpy's reader of BIF or NET."""
        structure = (reader.variable_names, reader.variable_states, reader.variable_parents)
        return cls(*structure, reader.variable_cpds, tables_in_text)


def read_network(path: Path, encoding: str | None) -> tuple[dict[str, Variable], list[str]]:
    """The variables, and any notes on the file's encoding. Its content tells its format."""
    content = read_file(path)
    if len(content) > _MOST_MEGABYTES * 2**20:
        raise InputError(f"{path.name} is larger than the limit of {_MOST_MEGABYTES} MB.")
    text, notes = decode_text(content, path.name, "Save it as UTF-8.", encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").strip()
    if text.startswith("<"):
        form, parse = "XMLBIF", _parse_xmlbif
    elif re.search(r"\bpotential\s*\(", text):
        form, parse = "NET", _parse_net
    else:
        form, parse = "BIF", _parse_bif
    try:
        return _checked_variables(parse(text)), notes
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (ValueError, LookupError, AttributeError, TypeError, SyntaxError, MemoryError) as error:
        # pgmpy has no error of its own, and fails wherever a damaged file leads it.
        raise InputError(
            f"{path.name} cannot be read as {form} ({str(error)[:200]}). Check that each name is "
            "declared, and that each table has a number for each state in each case."
        ) from None


def _without(pattern: str, text: str) -> str:
    """Remove the matches of a pattern that lie outside quotes."""
    return re.sub(f"({_STRING})|{pattern}", lambda match: match[1] or " ", text, flags=re.DOTALL)


@cache
def _bif_reader() -> Any:
    """pgmpy's class, but with its grammars built once, as that takes half a second."""
    from pgmpy.readwrite import BIFReader

    def starts_statement(text: str, start: int, _: object) -> bool:
        return text[start - 2 : start].rstrip().endswith(("{", ";"))

    variable_grammar = BIFReader.get_variable_grammar(None)
    header, row = BIFReader.get_probability_grammar(None)
    row.add_condition(starts_statement)  # Else a name such as "turntable2" would start a table.

    class Reader(BIFReader):  # type: ignore[misc]
        def get_variable_grammar(self) -> Any:
            return variable_grammar

        def get_probability_grammar(self) -> Any:
            return header, row

    return Reader


def _parse_bif(text: str) -> _Parsed:
    text = _without(r"//[^\n]*|/\*.*?(?:\*/|\Z)", text)
    text = _without(rf'(?<=[{{;])\s*+property\b(?:{_STRING}|[^;"])*+;?', text)
    text = re.sub(r"\A ?network\b[^{}]*\{ ?\}", "", " ".join(text.split()))
    if re.search(r"[{;] ?default [-+.\d]", text):
        raise InputError("a table has a `default` row, which is not supported. Write each row.")
    # pgmpy needs each block on a line of its own.
    text = re.sub(r"\}(?!;)", "}\n", text.replace("} ;", "};"))
    for block in text.splitlines():
        rows = re.findall(r"[{;] ?\(([^()]*)\)", block)
        _check_unique([row.replace(" ", "") for row in rows], "the row")
    reader = _bif_reader()(string=text + "\n")
    return _Parsed.of(reader, len(re.findall(r"\bprobability ?\(", text)))


def _parse_net(text: str) -> _Parsed:
    from pgmpy.readwrite import NETReader

    text = _without(r"%[^\n]*|//[^\n]*", text)
    text = _without(rf'\b(?!states\b|data\b)\w++\s*+=(?:{_STRING}|[^;"])*+;?', text)
    unsupported = re.search(r"(?:\A|\})\s*+(continuous|decision|utility|function|class)\b", text)
    if unsupported:
        raise InputError(f"`{unsupported[1]}` is not supported: give only discrete chance nodes.")
    text = " ".join(text.split())
    # pgmpy pairs tables with their nodes by their order, so none may be missing.
    for header, body in re.findall(r"\bpotential ?\(([^()]*)\) ?\{([^{}]*)", text):
        if len(re.findall(r"\bdata ?=", body)) != 1:
            raise InputError(f"the potential ({header.strip()[:60]}) needs its `data`, once.")

    class Reader(NETReader):  # type: ignore[misc]
        def get_states(self) -> dict[str, list[str]]:
            # pgmpy's own splits a state at a space, and scans the whole file again for each node.
            pattern = rf'\bnode ([\w-]+) ?\{{ ?states ?= ?\(((?:{_STRING}|[^)"])*+)'
            return {
                name: [state.strip('"') for state in re.findall(rf'{_STRING}|[^ ,"]+', states)]
                for name, states in re.findall(pattern, text)
            }

    reader = Reader(string=text)
    return _Parsed.of(reader, len(re.findall(r"\bpotential ?\(", text)))


def _parse_xmlbif(text: str) -> _Parsed:
    from pgmpy.readwrite import XMLBIFReader

    if "<!ENTITY" in text:
        raise InputError("XML entities are not supported, and are never expanded. Write the text.")
    # The text is already decoded, so its declaration no longer holds.
    root = ElementTree.fromstring(re.sub(r"\A<\?xml\s[^>]*>", "", text))
    if root.find("NETWORK") is None:
        raise InputError("it is XML, but not XMLBIF, which has a <NETWORK> within a <BIF>.")
    for element in root.iter():
        element.text = (element.text or "").strip()
        if element.tag == "VARIABLE" and element.get("TYPE", "nature") != "nature":
            raise InputError("decisions and utilities are not supported: give only chance nodes.")
    reader = XMLBIFReader(string=ElementTree.tostring(root, encoding="unicode"))
    table_count = len(root.findall(".//TABLE"))
    return _Parsed(
        reader.variables,
        reader.variable_states,
        reader.variable_parents,
        reader.variable_CPD,
        table_count,
    )


def _check_unique(names: list[str], subject: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{subject} {name[:60]!r} is given twice.")


def _checked_variables(parsed: _Parsed) -> dict[str, Variable]:
    if not parsed.names:
        raise InputError("it has no variables. Give a network in BIF, XMLBIF or Hugin NET.")
    _check_unique(parsed.names, "the variable")
    variables = {name: _checked_variable(name, parsed) for name in parsed.names}
    if parsed.tables_in_text != len(variables):
        raise InputError(f"it has {parsed.tables_in_text} tables for {len(variables)} variables.")
    try:
        TopologicalSorter({name: each.parents for name, each in variables.items()}).prepare()
    except CycleError as error:
        raise InputError(f"these form a cycle: {list_names(error.args[1][1:], 8)}.") from None
    return variables


def _checked_variable(name: str, parsed: _Parsed) -> Variable:
    if name not in parsed.tables:
        raise InputError(f"{name!r} has no table of probabilities.")
    states = parsed.states[name]
    parents = list(parsed.parents[name])
    if not all([name, *states]):
        raise InputError("a variable or a state has no name.")
    _check_unique(states, f"in {name!r}, the state")
    _check_unique(parents, f"in {name!r}, the parent")
    shape = [len(parsed.states[each]) for each in (*parents, name)]
    table = parsed.tables[name].T
    if table.size != math.prod(shape) or table.size > MOST_CELLS:
        raise InputError(
            f"the table of {name!r} needs {math.prod(shape):,} numbers, and has {table.size:,}. "
            f"The limit is {MOST_CELLS:,}."
        )
    table = table.reshape(shape)
    totals = table.sum(axis=-1, keepdims=True)
    is_valid = (abs(totals - 1) <= _SUM_TOLERANCE) & (table >= 0)
    if not is_valid.all():
        case = np.argwhere(~is_valid)[0][:-1]
        given = [f"{each}={parsed.states[each][i]}" for each, i in zip(parents, case, strict=True)]
        raise InputError(
            f"the probabilities of {name!r} must be 0 or more and sum to 1, but are "
            f"{table[tuple(case)].tolist()} for {', '.join(given) or 'its states'}."
        )
    return Variable(tuple(states), tuple(parents), table / totals)
