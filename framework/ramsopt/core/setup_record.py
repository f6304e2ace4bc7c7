"""Remembers what `setup` made, for a component whose own `__init__` may replace it afterwards.

The record is not an attribute, because a store hashes all attributes of the objects that a user's
class holds, and those digests must not change.
"""

import weakref
from collections.abc import Callable, Mapping
from typing import Any

_records: dict[int, dict[str, Callable[[], Any]]] = {}
"""By the `id` of a living component: a reference to each attribute that its setup assigned."""


def record_setup(component: object, before: Mapping[str, Any]) -> None:
    """Call this once `setup` has ended. `before` has the attributes as they were at its start."""
    _records[id(component)] = {
        name: _reference(value)
        for name, value in vars(component).items()
        if name not in before or before[name] is not value
    }
    weakref.finalize(component, _records.pop, id(component), None)


def made_by_setup(component: object) -> dict[str, bool] | None:
    """Whether each attribute that `setup` assigned is still that object. None with no record."""
    record = _records.get(id(component))
    if record is None:
        return None
    attributes = vars(component)
    return {name: attributes.get(name) is reference() for name, reference in record.items()}


def _reference(value: Any) -> Callable[[], Any]:
    """A weak one where possible, as the value may refer back to its component."""
    try:
        return weakref.ref(value)
    except TypeError:
        return lambda: value
