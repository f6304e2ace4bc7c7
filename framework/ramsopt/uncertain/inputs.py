"""What a problem sees of the study's uncertain inputs while it is set up."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ramsopt.errors import InputError
from ramsopt.spaces import Floats
from ramsopt.tables import Column, Table, TableSource
from ramsopt.uncertain.cells import Cell, NamedTable
from ramsopt.uncertain.entries import Entries
from ramsopt.uncertain.numbers import name_of_table
from ramsopt.uncertain.spread import Spread, inverse_of
from ramsopt.units import Units

_Value = TypeVar("_Value")


@dataclass
class Survey:
    """What the setup at the stated inputs has found. The setups of all draws share it."""

    entries: Entries | None
    """None for a problem that was built outside any study."""
    tables: dict[Hashable, NamedTable] = field(default_factory=dict)
    """By a key that tells apart the ways in which one source is read."""
    faults: dict[Hashable, str] = field(default_factory=dict)
    """The message of each reading that was refused, by the same key."""
    files: dict[Path, bytes] = field(default_factory=dict)
    computed: dict[Hashable, Any] = field(default_factory=dict)
    priors: dict[tuple[str, int, str], Cell] = field(default_factory=dict)
    """The cells that the problem has taken, by the name of their table and their identity."""
    offered: dict[str, int] = field(default_factory=dict)
    """The dimensions of each input of the problem's own."""
    is_used: bool = False
    """Whether the problem's values may depend on the entries."""
    _cells: dict[NamedTable, dict[tuple[int, str], Cell]] = field(default_factory=dict)

    def cells_of(self, table: NamedTable) -> dict[tuple[int, str], Cell]:
        if table not in self._cells:
            self._cells[table] = table.cells(self.entries or {})
        return self._cells[table]


@dataclass(frozen=True)
class Draw:
    """One possible set of inputs."""

    cells: Mapping[NamedTable, Sequence[tuple[Cell, float]]]
    points: Mapping[str, Floats]


_waiting: ContextVar[list[Survey] | None] = ContextVar("survey", default=None)


@contextmanager
def surveying(survey: Survey) -> Iterator[list[Survey]]:
    """Give the survey to the first problem that asks for one, which empties the yielded list."""
    waiting = [survey]
    token = _waiting.set(waiting)
    try:
        yield waiting
    finally:
        _waiting.reset(token)


def waiting_survey() -> Survey | None:
    surveys = _waiting.get()
    return surveys.pop() if surveys else None


class UncertainInputs:
    """Lets a problem use an entry of ``[uncertain]`` as a prior, and add inputs of its own.

    A problem finds it as `uncertain_inputs`, and uses it in `setup`. For each draw of the inputs,
    the study runs `setup` again on a copy of the problem. There `options` and `read_table` give
    the drawn figures, so most problems need nothing of this class.

    Examples
    --------
    >>> from ramsopt import Choices, Metric, Problem, Study
    >>> class Beam(Problem):
    ...     space = Choices({"depth": [1, 2]})
    ...     metrics = [Metric("stress", "min")]
    ...
    ...     def setup(self):
    ...         point = self.uncertain_inputs.point("load", dimensions=1)
    ...         self.load = 10 if point is None else 20 * point[0]
    ...
    ...     def compute(self, batch):
    ...         return {"stress": self.load / (1 + batch[:, 0])}
    >>> Beam().load
    10
    """

    def __init__(self, options: Any, survey: Survey, draw: Draw | None = None) -> None:
        self._options = options
        self._survey = survey
        self._draw = draw

    def take(self, table: Table, index: int, column: str) -> Spread | None:
        """Take a cell's entry as a prior. The study then leaves that cell at its stated value.

        Parameters
        ----------
        table : Table
            From the problem's `read_table`.
        index : int
            The row, as an index of the table's arrays.
        column : str
            The expected name of the column, or of its `Column.inverse`.

        Returns
        -------
        Spread or None
            The law of the figure that `column` names, in the study's units. It is None if no entry
            covers the cell, or if the problem is being built outside a study.
        """
        survey = self._survey
        survey.is_used = True
        named = self._named(table)
        identity = named.identity(index, column)
        cell = survey.cells_of(named).get(identity)
        if cell is None:
            return None
        if self._draw is None:
            survey.priors[named.name, *identity] = cell
        spread = cell.figure.spread
        return spread if cell.column == column else inverse_of(spread)

    def covers(self, table: Table, index: int, column: str) -> bool:
        """Say whether an entry of ``[uncertain]`` names a cell.

        Parameters
        ----------
        table, index, column
            As for `take`.

        Returns
        -------
        bool
        """
        named = self._named(table)
        return named.identity(index, column) in self._survey.cells_of(named)

    def key(self, table: Table, index: int, column: str) -> str:
        """Name a cell as a key of ``[uncertain]`` does, such as "components.pump.mtbf".

        Parameters
        ----------
        table, index, column
            As for `take`.

        Returns
        -------
        str
        """
        return self._named(table).key_of(index, column)

    def refuse(self, message: str) -> None:
        """Report a fault that a prior would cure.

        Outside a study the entries are not known yet, so this returns, and `setup` should go on
        with any figure. A study sets such a problem up again.

        Parameters
        ----------
        message : str

        Raises
        ------
        InputError
            In a study.
        """
        survey = self._survey
        survey.is_used = True
        if survey.entries is None:
            return
        # A mistyped key is the likelier cause, and raises its own error.
        for table in survey.tables.values():
            survey.cells_of(table)
        raise InputError(message)

    def point(self, name: str, dimensions: int) -> Floats | None:
        """Declare an uncertain input of the problem's own, and get its place in this draw.

        Parameters
        ----------
        name : str
            Its name among the result's `drivers`. Every setup must declare the same names.
        dimensions : int
            How many figures vary together, such as 2 for a shape and a scale.

        Returns
        -------
        ndarray of shape (dimensions,), or None
            None at the stated inputs. Over the draws, the point is uniform in the open unit cube.
            Map it to the figures by their quantiles.
        """
        if self._draw is not None:
            return self._draw.points.get(name)
        self._survey.is_used = True
        self._survey.offered[name] = dimensions
        return None

    def once(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Do slow work, such as a fit, at the stated inputs alone. Each draw gets the same object.

        Parameters
        ----------
        key : hashable
            It tells this value from the problem's others.
        compute : callable
            It takes no arguments. Its value must be fit to be sent to workers.

        Returns
        -------
        object
            What `compute` gave.
        """
        computed = self._survey.computed
        if key not in computed:
            computed[key] = compute()
        value: _Value = computed[key]
        return value

    def _read(
        self, source: Any, columns: Sequence[Column], units: Units, read: Callable[[], Table]
    ) -> Table:
        """A table with the cells of this draw. Only the first setup calls `read`."""
        name = name_of_table(self._options, source)
        if not name and not (isinstance(source, str | Path) or getattr(source, "path", None)):
            return read()
        place = source if isinstance(source, TableSource | str | Path) else ""
        reading = tuple((column.name, column.unit, bool(column.refused)) for column in columns)
        key = (name, repr(place), reading)
        tables = self._survey.tables
        if key in self._survey.faults:
            raise InputError(self._survey.faults[key])
        if key not in tables:
            try:
                table = read()
            except InputError as error:
                # A problem may try one reading, and then another.
                self._survey.faults[key] = str(error)
                raise
            tables[key] = NamedTable(name, table, columns, units)
            return table
        named = tables[key]
        return named.with_values(self._draw.cells.get(named, ()) if self._draw else ())

    def _named(self, table: Table) -> NamedTable:
        for named in self._survey.tables.values():
            if named.table._body is table._body:
                return named
        # It is from no option, or was read outside a study before this object was made.
        name = name_of_table(self._options, table._body.source)
        named = NamedTable(name, table, table._body.columns, Units())
        self._survey.tables[f"table {len(self._survey.tables)}"] = named
        return named
