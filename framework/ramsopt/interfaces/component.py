"""What problems, evaluators, optimizers and surrogates have in common."""

from abc import ABC
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from ramsopt.options import Options as BaseOptions
from ramsopt.tables import Column, Table, read_table


class Component(ABC):
    """A name, validated options, and whatever `setup` derives from them."""

    name: ClassVar[str]
    kind: ClassVar[str]
    fits: ClassVar[str] = ""
    """What the component needs of a study, in words, for `ramsopt list`."""

    Options: ClassVar[type[BaseOptions]] = BaseOptions
    """A subclass with options declares a nested class of this name."""
    options: Any = BaseOptions.model_construct()

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __init__(self, **options: Any) -> None:
        self.options = self.Options.parse(options, self.kind)
        self.setup()

    def setup(self) -> None:  # noqa: B027
        """Read and check inputs. `ramsopt check` calls this, so it runs none of a user's code."""

    @cached_property
    def notes(self) -> list[str]:
        """Things that the user should know, which are shown with the result."""
        return []

    @cached_property
    def inputs(self) -> dict[Path, str]:
        """The files that were read, each with a few words on what it held."""
        return {}

    def fingerprint(self) -> dict[str, Any]:
        """What its values depend on, beside its `inputs` and code: by default, its options.

        A run store serves values only while this stays the same.
        """
        fields = type(self.options).model_fields
        return {
            key: value
            for key, value in self.options
            if type(value) is not type(default := fields[key].default) or value != default
        }

    def read_table(self, source: Any, columns: Sequence[Column]) -> Table:
        """Call `ramsopt.read_table`, and keep its notes and its file for the result."""
        table = read_table(source, columns)
        self.notes.extend(table.notes)
        if table.path is not None:
            self.inputs[table.path] = f"{len(table):,} rows of {', '.join(table.columns)}"
        return table
