"""A digest of live objects that takes no more of a user's package than a component uses.

`Walk` takes a whole module as soon as a function names it, and so also an optimizer in that module.
This walk takes only `physics.wear` from a function that says ``physics.wear(x)``. It cannot see
private attributes or imports inside functions, so `reachable_code` covers the source as well.
"""

import dis
import inspect
import types
from collections.abc import Collection, Iterator
from typing import Any

from pydantic import BaseModel

from ramsopt.store.digest import Walk, nested_code, package_of

_GLOBAL_LOOKUPS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_ATTRIBUTE_LOOKUPS = {"LOAD_ATTR", "LOAD_METHOD"}


class PackageWalk(Walk):
    """It notes the functions and classes that it meets, from which the search of source starts."""

    def __init__(self, built_in_packages: Collection[str], user_package: str) -> None:
        super().__init__(built_in_packages, user_package)
        self.definitions: list[tuple[str, str]] = []
        """The module and the top-level name of each function and class that was met."""
        self.imported_packages: set[str] = set()
        """The top-level names of the modules that were met, and of those that functions import."""
        self.names: set[str] = set()
        """The `names_in` each of the user's functions that was met."""

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, BaseModel):
            # A model goes by its fields alone, but it may have methods too.
            self._note(type(value).__module__, type(value).__qualname__)
        return super()._parts(value)

    def _definition_parts(self, value: Any) -> list[Any]:
        if isinstance(value, types.FunctionType):
            # `functools.wraps` overwrites the function's own names, but not these.
            self._note(value.__globals__.get("__name__"), value.__code__.co_qualname)
            self.imported_packages.update(_packages_imported_by(value))
            self.names.update(names_in(value))
        elif isinstance(value, type):
            self._note(value.__module__, value.__qualname__)
        else:
            # A module that is held as a value. Any of its names may be used.
            self._note(value.__name__, "*")
            self.imported_packages.add(package_of(value))
        return super()._definition_parts(value)

    def _used_globals(self, function: types.FunctionType) -> list[Any]:
        namespace = function.__globals__
        values = []
        for code in nested_code(function.__code__):
            for name, *attributes in _global_paths(code):
                if name in namespace:
                    values.append(self._member(namespace[name], attributes))
        return values

    def _member(self, value: Any, attributes: list[str]) -> Any:
        """Follow the attributes for as long as they lead through the package's modules."""
        for attribute in attributes:
            if not inspect.ismodule(value) or package_of(value) != self._user_package:
                break
            value = vars(value).get(attribute)
        return value

    def _note(self, module_name: object, qualified_name: str) -> None:
        self.definitions.append((str(module_name), qualified_name.partition(".")[0]))


def names_in(function: types.FunctionType) -> Iterator[str]:
    """The globals and attributes that a function names, and the texts that `getattr` could get."""
    for code in nested_code(function.__code__):
        yield from code.co_names
        yield from (constant for constant in code.co_consts if isinstance(constant, str))


def _packages_imported_by(function: types.FunctionType) -> Iterator[str]:
    """The top-level name in each import statement within a function."""
    for code in nested_code(function.__code__):
        instructions = [
            instruction
            for instruction in dis.get_instructions(code)
            if instruction.opname != "EXTENDED_ARG"
        ]
        for position, instruction in enumerate(instructions):
            if instruction.opname == "IMPORT_NAME":
                # The two instructions before it load the number of leading dots, and the names.
                is_relative = instructions[position - 2].argval
                yield package_of(function) if is_relative else instruction.argval.partition(".")[0]


def _global_paths(code: types.CodeType) -> list[list[str]]:
    """Each global that the code reads, with the attributes after it: ``["physics", "wear"]``."""
    # Not `co_names`, in which the attribute `self.report` would lead to a function `report`.
    paths = []
    is_in_path = False
    for instruction in dis.get_instructions(code):
        if instruction.opname in _GLOBAL_LOOKUPS:
            paths.append([instruction.argval])
            is_in_path = True
        elif is_in_path and instruction.opname in _ATTRIBUTE_LOOKUPS:
            paths[-1].append(instruction.argval)
        elif instruction.opname != "EXTENDED_ARG":
            is_in_path = False
    return paths
