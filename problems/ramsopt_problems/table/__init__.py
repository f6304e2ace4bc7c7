"""The problem `table`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field

from ramsopt import Batch, Choices, Column, Floats, InputError, Problem, Row, TableSource
from ramsopt_problems.metric_lists import MetricLists

__all__ = ["TableProblem"]

_PROPERTIES = ("quantity", "duty", "distribution", "shape", "location", "predecessor")
"""Such columns describe a candidate, whose metrics already take them into account."""


class TableProblem(Problem):
    """Choose among the rows of a table, whose metrics were computed elsewhere."""

    name = "table"

    class Options(MetricLists):
        rows: TableSource = Field(description="A table with a row per candidate.")
        key: str = Field(description="The column that names each candidate.")

    options: Options

    def setup(self) -> None:
        self._read(in_percent=[])

    def _read(self, in_percent: list[str]) -> None:
        """`in_percent` names the columns of percentages that are not turned into fractions."""
        key = self.options.key
        metrics = self.options.metrics()
        names = [metric.name for metric in metrics]
        if key in names:
            raise InputError(f"problem.key: {key!r} cannot be both the key and a metric.")
        columns = [Column(key, "text", unique=True)]
        for metric in metrics:
            unit = "%" if metric.name in in_percent else metric.unit
            columns.append(Column(metric.name, dimension="any", unit=unit))
        table = self.read_table(self.options.rows, columns, harmless=_PROPERTIES)
        self.metrics = [replace(metric, unit=table.units[metric.name]) for metric in metrics]
        self.space = Choices({key: table[key].tolist()})
        self._values = {name: table[name] for name in names}
        self._in_percent = in_percent
        if not in_percent:
            self._fractions = {
                column["read_as"]: table[column["read_as"]]
                for column in table.account["columns"]
                if "%" in column["header"] and (column["unit"], column["converted_to"]) == ("%", "")
            }

    def match_notation_of_limits(self, limits: Sequence[Any]) -> bool:
        """Keep "Availability (%)" in percent under a limit of 95. Returns whether it read again."""
        in_percent = sorted(
            {
                limit.metric
                for limit in limits
                if limit.metric in self._fractions
                and _is_in_percent(limit.limit, self._fractions[limit.metric])
            }
        )
        if in_percent == self._in_percent:
            return False
        self.notes.clear()
        self.tables.clear()
        self._read(in_percent)
        self.notes.extend(
            f"The limit on {name} is read in percent, as its column is." for name in in_percent
        )
        return True

    def fingerprint(self) -> dict[str, Any]:
        parts = super().fingerprint()
        # In a table that is otherwise plain, the account's "reading" tells the two notations apart.
        if self._in_percent and self.tables[0]["reading"] != 1:
            parts["columns in percent"] = self._in_percent
        return parts

    def baselines(self) -> dict[str, Row]:
        first = self.space.baseline()
        return {f"first row ({self.space.decode(first)[self.options.key]})": first}

    def values_of_all_candidates(self) -> dict[str, Floats]:
        """Each metric of every candidate, which `ramsopt check` compares with the limits."""
        return self._values

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return {name: column[batch[:, 0]] for name, column in self._values.items()}


def _is_in_percent(limit: float, fractions: Floats) -> bool:
    """Whether a limit lies nearer to its column's values as a percentage than as a fraction."""
    sizes = abs(fractions[fractions != 0])
    if not limit or not len(sizes):
        return False

    def times_beyond_range(size: float) -> float:
        return float(max(sizes.min() / size, size / sizes.max(), 1))

    return times_beyond_range(abs(limit) / 100) <= times_beyond_range(abs(limit))
