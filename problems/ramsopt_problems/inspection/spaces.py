"""Sets of upgrades."""

from collections.abc import Iterable, Mapping
from typing import Any

from ramsopt import Batch, Choices, InputError, Row


class Upgrades(Choices):
    """A candidate is `{upgrade: true or false}`."""

    def __init__(self, names: Iterable[str]) -> None:
        super().__init__({name: [False, True] for name in names})

    def describe(self, row: Row) -> str:
        if len(row) > 1 and row.all():
            return "all upgrades"
        chosen = [name for name, taken in self.decode(row).items() if taken]
        if len(chosen) > 1:
            return f"{', '.join(chosen[:-1])} and {chosen[-1]}"
        return chosen[0] if chosen else "no upgrades"


class NoUpgrades(Choices):
    """The one candidate `{}`. Its row has a place all the same, as every space needs one."""

    def __init__(self) -> None:
        super().__init__({"upgrades": ["none"]})

    def encode(self, candidate: Any) -> Row:
        if not isinstance(candidate, Mapping) or candidate:
            raise InputError(
                f"The study has no upgrades, so its candidate is {{}}, got {repr(candidate)[:80]}."
            )
        return self.baseline()

    def decode(self, row: Row) -> dict[str, Any]:
        return {}

    def cells(self, batch: Batch) -> list[list[Any]]:
        return [["none"] for _ in batch]

    def describe(self, row: Row) -> str:
        return "no upgrades"
