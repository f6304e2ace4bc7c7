"""The problem `table`."""

from pydantic import Field

from ramsopt import Batch, Choices, Column, Floats, InputError, Problem, Row, TableSource
from ramsopt_problems.metric_lists import MetricLists

__all__ = ["TableProblem"]


class TableProblem(Problem):
    """Choose among the rows of a table, whose metrics were computed elsewhere."""

    name = "table"

    class Options(MetricLists):
        rows: TableSource = Field(description="A table with a row per candidate.")
        key: str = Field(description="The column that names each candidate.")

    options: Options

    def setup(self) -> None:
        key = self.options.key
        self.metrics = self.options.metrics()
        names = [metric.name for metric in self.metrics]
        if key in names:
            raise InputError(f"problem.key: {key!r} cannot be both the key and a metric.")
        columns = [Column(key, "text", unique=True), *map(Column, names)]
        table = self.read_table(self.options.rows, columns)
        self.space = Choices({key: table[key].tolist()})
        self._values = {name: table[name] for name in names}

    def baselines(self) -> dict[str, Row]:
        first = self.space.baseline()
        return {f"first row ({self.space.decode(first)[self.options.key]})": first}

    def compute(self, batch: Batch) -> dict[str, Floats]:
        return {name: column[batch[:, 0]] for name, column in self._values.items()}
