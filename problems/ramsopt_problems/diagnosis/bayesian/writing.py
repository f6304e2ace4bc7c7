"""Writes a Bayesian network as a BIF, XMLBIF or Hugin NET file, through pgmpy."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ramsopt import InputError, fold_name, list_names
from ramsopt_problems.diagnosis.bayesian.reading import SUFFIXES
from ramsopt_problems.diagnosis.bayesian.variables import Variable

_KEYWORDS = {
    *("network", "variable", "probability", "property", "type", "discrete", "default", "table"),
    *("net", "node", "potential", "data", "states", "class", "decision", "utility", "function"),
}


def format_of(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot export {path.name}: its name must end in {', '.join(SUFFIXES)}.")
    return SUFFIXES[path.suffix.lower()]


def write_network(variables: Mapping[str, Variable], path: Path) -> list[str]:
    """Returns a note on the names that had to change, if any did."""
    from pgmpy.readwrite import BIFWriter, NETWriter, XMLBIFWriter

    class FullNetWriter(NETWriter):  # type: ignore[misc]
        def net_cpd(self, var_name: str) -> str:
            # pgmpy's own rounds to eight decimals, which would lose a rare failure.
            rows = np.moveaxis(self.tables[var_name], 0, -1).tolist()
            return str(rows).replace(",", "").replace("[", "(").replace("]", ")")

    names = _identifiers(variables)
    writer = {"BIF": BIFWriter, "NET": FullNetWriter, "XMLBIF": XMLBIFWriter}[format_of(path)]
    text = str(writer(_as_pgmpy(variables, names)))
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    changes = [f"{old} as {new}" for old, new in names.items() if fold_name(old) != fold_name(new)]
    return [f"{path.name} has {list_names(changes, 8)}."] if changes else []


def _identifiers(names: Iterable[str]) -> dict[str, str]:
    """Different names that every tool reads: ASCII letters, digits and underscores."""
    identifiers = {}
    taken = set(_KEYWORDS)
    for name in names:
        unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        identifier = re.sub(r"\W+", "_", unaccented).strip("_")
        if not identifier[:1].isalpha():
            identifier = f"x{identifier}"
        while identifier.lower() in taken:
            identifier += "_"
        taken.add(identifier.lower())
        identifiers[name] = identifier
    return identifiers


def _as_pgmpy(variables: Mapping[str, Variable], names: Mapping[str, str]) -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    states = {
        names[name]: [*_identifiers(each.states).values()] for name, each in variables.items()
    }
    model = DiscreteBayesianNetwork()
    model.name = "diagnosis"
    model.add_nodes_from(names.values())
    for original, variable in variables.items():
        name = names[original]
        parents = [names[parent] for parent in variable.parents]
        *parent_sizes, size = variable.table.shape
        columns = variable.table.reshape(-1, size).T
        state_names = {each: states[each] for each in (name, *parents)}
        model.add_edges_from((parent, name) for parent in parents)
        model.add_cpds(TabularCPD(name, size, columns, parents, parent_sizes, state_names))
    return model
