"""One reader for every table: CSV, TSV, workbooks, DataFrames and rows."""

from ramsopt.tables.column import Column
from ramsopt.tables.reader import Table, read_table
from ramsopt.tables.source import TableSource

__all__ = ["Column", "Table", "TableSource", "read_table"]
