"""Finds a name that a user wrote in another case, or with other separators."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ramsopt.errors import InputError


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip()).casefold()


def same_name(name: Any, known: Iterable[Any]) -> Any:
    """The one known name that differs only in case and separators, or else `name` as it is."""
    if not isinstance(name, str) or name in (names := list(known)):
        return name
    alike = [one for one in names if isinstance(one, str) and _folded(one) == _folded(name)]
    return alike[0] if len(alike) == 1 else name


def same_keys(table: Mapping[Any, Any], known: Iterable[Any]) -> dict[Any, Any]:
    """The table with each key spelt as it is known."""
    names = list(known)
    spelt: dict[Any, Any] = {}
    for key in table:
        if (first := spelt.setdefault(same_name(key, names), key)) != key:
            raise InputError(f"{first!r} and {key!r} are the same key. Give only one.")
    return {name: table[key] for name, key in spelt.items()}
