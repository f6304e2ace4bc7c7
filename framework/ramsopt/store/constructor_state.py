"""Which attributes a store hashes, of a component with its own `__init__`.

The arguments of such a constructor are not options, so only the attributes show them. What a
built-in base class derives from the options and files is left out, as those have digests of their
own, and a built-in's internals change from one version to the next.
"""

import inspect
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ramsopt.core.component import Component
from ramsopt.core.setup_record import made_by_setup
from ramsopt.options.model import Options
from ramsopt.store.digest import package_of
from ramsopt.store.package_walk import PackageWalk, names_in
from ramsopt.uncertain.inputs import UncertainInputs

_FRAMEWORK_STATE = {"is_default", "study_units", "_table_accounts"}
"""What the framework itself keeps on a component, and version 1 of the store did not hold."""


def all_state(component: Component) -> dict[str, Any] | None:
    """Every attribute, as earlier versions hashed them. This must never change."""
    if type(component).__init__ is Component.__init__:
        return None
    accounts = component._table_accounts
    return {
        name: value
        for name, value in vars(component).items()
        if name not in _FRAMEWORK_STATE and value is not accounts
        if not isinstance(value, UncertainInputs)
    }


def users_state(component: Component, built_in_packages: Collection[str]) -> dict[str, Any] | None:
    """The attributes that the user may have set, replaced, or changed in place."""
    state = all_state(component)
    is_intact = made_by_setup(component)
    if state is None or is_intact is None:
        return state
    built_in_names, users_names = _names_by_author(type(component), built_in_packages)

    def is_built_in(name: str, value: Any) -> bool:
        if not is_intact.get(name, True):
            return False
        if _is_bookkeeping(name, value) and (name in is_intact or not value):
            return True
        # To change an object in place, the user's code has to name it.
        if name in users_names or name not in built_in_names:
            return False
        # A public attribute that appeared after the setup may be a script's doing.
        return name in is_intact or name.startswith("_")

    return {name: value for name, value in state.items() if not is_built_in(name, value)}


def _is_bookkeeping(name: str, value: Any) -> bool:
    """Whether it is the framework's attribute of that name, and not something of the user's."""
    if name == "inputs":
        return isinstance(value, dict) and all(isinstance(path, Path) for path in value)
    if name == "notes":
        return isinstance(value, list) and all(isinstance(note, str) for note in value)
    return name == "options" and isinstance(value, Options)


def _names_by_author(
    component_class: type, built_in_packages: Collection[str]
) -> tuple[set[str], set[str]]:
    """The names that the built-in base classes use, and those that all other code uses."""
    walk = PackageWalk(built_in_packages, package_of(component_class))
    walk.digest(component_class)
    users_names = set(walk.names)
    built_in_names: set[str] = set()
    for base in component_class.__mro__:
        names = built_in_names if package_of(base) in built_in_packages else users_names
        names.update(vars(base))
        for member in vars(base).values():
            if inspect.isfunction(member):
                names.update(names_in(member))
    return built_in_names, users_names
