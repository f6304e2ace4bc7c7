"""The problem `table`."""

from dataclasses import replace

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
        key = self.options.key
        metrics = self.options.metrics()
        names = [metric.name for metric in metrics]
        if key in names:
            raise InputError(f"problem.key: {key!r} cannot be both the key and a metric.")
        columns = [Column(key, "text", unique=True)]
        columns += [Column(metric.name, dimension="any", unit=metric.unit) for metric in metrics]
        table = self.read_table(self.options.rows, columns, harmless=_PROPERTIES)
        self.metrics = [replace(metric, unit=table.units[metric.name]) for metric in metrics]
        self.space = Choices({key: table[key].tolist()})
        self._values = {name: table[name] for name in names}

    def baselines(self) -> dict[str, Row]:
        first = self.space.baseline()
        return {f"first row ({self.space.decode(first)[self.options.key]})": first}

    def values_of_all_candidates(self) -> dict[str, Floats]:
        """Each metric of every candidate, which `ramsopt check` compares with the limits."""
        return self._values

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return {name: column[batch[:, 0]] for name, column in self._values.items()}
