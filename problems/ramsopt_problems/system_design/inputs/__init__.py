"""Reads a study's options, tables and fault tree into a `System`.

`reading.py` is the entry. It calls `components.py` or `fault_tree.py`, then `alternatives.py`, and
checks the study's names with `spelling.py` and `references.py`. Then it reads the decisions with
`choose.py`, and `combinations.py` refuses figures that cannot stand together. `assemblies.py`
finds the rows of a parts list that only sum up other rows.

The two tables share their columns. `tables.py` reads either, and `rows.py` turns its rows into
`Figures`, with `laws.py` and `redundancy.py`. To add a figure, give it a field in `Figures`, a
column in `columns.py` and its usual headers in `headers.py`, and take it out of `unmodelled.py`.
"""

from ramsopt_problems.system_design.inputs.reading import read_system

__all__ = ["read_system"]
