"""What problems, evaluators, optimizers and surrogates have in common."""

import inspect
from abc import ABC
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from ramsopt.core.setup_record import record_setup
from ramsopt.options.introspection import keywords_in_words, signature_of, with_parameters
from ramsopt.options.model import Options as BaseOptions
from ramsopt.tables import Column, Table, read_table
from ramsopt.units import Units
from ramsopt.units.option import converting_to, units_named_in


class _SignatureFromOptions:
    """What `inspect.signature` finds on a component's class."""

    def __get__(self, instance: object, owner: "type[Component]") -> inspect.Signature | None:
        if instance is None and _takes_options(owner):
            return signature_of(owner.Options)
        return None


def _takes_options(component: "type[Component]") -> bool:
    """Whether the class has options, and no constructor of its own in front of them."""
    has_own_constructor = component.__init__ is not Component.__init__
    return not has_own_constructor and bool(getattr(component.Options, "model_fields", None))


class Component(ABC):
    """A name, validated options, and whatever `setup` derives from them.

    The constructor takes the fields of the class's `Options` as keywords, and then calls `setup`.

    Attributes
    ----------
    name : str
        The name in study files. By default it is the name of the class.
    kind : str
        "problem", "evaluator", "optimizer" or "surrogate".
    fits : str
        What the component needs of a study, in words, for `ramsopt list`.
    Options : type
        A subclass with options declares a nested class of this name, from `ramsopt.Options`.
    options : Options
        The checked options. Annotate it as ``options: Options``, so that editors know its fields.

    Raises
    ------
    InputError
        If a keyword is unknown, or a value is not allowed.
    """

    name: ClassVar[str]
    kind: ClassVar[str]
    fits: ClassVar[str] = ""
    Options: ClassVar[type[BaseOptions]] = BaseOptions
    options: Any = BaseOptions.model_construct()

    __signature__ = _SignatureFromOptions()

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__
        if _takes_options(cls):
            cls.__doc__ = with_parameters(cls.__doc__, cls.Options)

    def __init__(self, **options: Any) -> None:
        attributes_before = dict(vars(self))
        units = units_named_in(options, self.Options)
        with converting_to(units):
            self.options = self.Options.parse(options, self.kind)
        if units.time_unit or units.currency:
            self.study_units = units
        self.setup()
        # Reading `study_units` would create it, and it has notes only if it was used.
        if "study_units" in vars(self) and self.study_units.notes:
            self.notes.extend(self.study_units.notes)
        if type(self).__init__ is not Component.__init__:
            record_setup(self, attributes_before)

    def __repr__(self) -> str:
        if not isinstance(self.options, BaseOptions):
            # A subclass with its own constructor keeps something else under that name.
            return super().__repr__()
        return f"{type(self).__name__}({keywords_in_words(self.options)})"

    def setup(self) -> None:  # noqa: B027
        """Read and check inputs. `ramsopt check` calls this, so it runs none of a user's code.

        Raises
        ------
        InputError
            If an input is not usable.
        """

    @cached_property
    def notes(self) -> list[str]:
        """Things that the user should know, which are shown with the result."""
        return []

    @cached_property
    def inputs(self) -> dict[Path, str]:
        """The files that were read, each with a few words on what it held."""
        return {}

    @cached_property
    def study_units(self) -> Units:
        """Converts to the options `time_unit` and `currency`, or else to the first unit met."""
        return units_named_in(dict(self.options), type(self.options))

    @cached_property
    def tables(self) -> list[dict[str, Any]]:
        """The `Table.account` of each table that was read."""
        return self._table_accounts

    @cached_property
    def _table_accounts(self) -> list[dict[str, Any]]:
        # Apart from `tables`, because a subclass may keep something else under that name.
        return []

    def fingerprint(self) -> dict[str, Any]:
        """Say what the component's values depend on, beside its `inputs` and its code.

        A run store serves values only while this stays the same.

        Returns
        -------
        dict
            By default, the options that differ from their defaults.
        """
        fields = type(self.options).model_fields
        changed_options = {}
        for key, value in self.options:
            default = fields[key].default
            # The types come first, since an array or a DataFrame compares cell by cell.
            if type(value) is not type(default) or value != default:
                changed_options[key] = value
        return changed_options

    def read_table(
        self,
        source: Any,
        columns: Sequence[Column],
        *,
        units: Units | None = None,
        harmless: Collection[str] = (),
        original_names: Collection[str] | None = None,
    ) -> Table:
        """Call `ramsopt.read_table`, and keep its notes, account and file for the result.

        Parameters
        ----------
        source, columns, harmless, original_names
            As for `ramsopt.read_table`.
        units : Units, optional
            What figures are converted to. By default, `study_units`.

        Returns
        -------
        Table

        Raises
        ------
        InputError
            With all of the table's faults.
        """
        units = units or self.study_units
        read = partial(
            read_table,
            source,
            columns,
            units=units,
            harmless=harmless,
            original_names=original_names,
        )
        table = self._table_from(source, columns, units, read)
        self.notes.extend(table.notes)
        self._table_accounts.append(table.account)
        if table.path is not None:
            self.inputs[table.path] = f"{len(table):,} rows of {', '.join(table.columns)}"
        return table

    def _table_from(
        self, source: Any, columns: Sequence[Column], units: Units, read: Callable[[], Table]
    ) -> Table:
        return read()
