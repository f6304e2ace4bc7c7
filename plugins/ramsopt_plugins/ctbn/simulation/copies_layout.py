"""Turns `Copies`, crews and laws into the records that `copies_kernel` works on."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramsopt import InputError
from ramsopt_plugins.ctbn.model.laws import Fixed, Law, Lognormal, Weibull
from ramsopt_plugins.ctbn.model.support import CopyFigures
from ramsopt_plugins.ctbn.simulation import clocks, copies_kernel
from ramsopt_plugins.ctbn.simulation.copies_kernel import BANK, NONE, QUEUE, SLOT, Upkeep

MOST_SLOTS = 2**22
_MOST_FOLLOWED_SINGLY = 16
"""More exponential copies than this are counted."""

ACTIVITY_COLUMNS = {
    "failures": [copies_kernel.FAILURES],
    "repairs": [copies_kernel.REPAIRS],
    "replacements": [copies_kernel.REPLACEMENTS],
    "empty shelf": [copies_kernel.EMPTY_SHELF],
    "spare wait": [copies_kernel.COPY_TIME + copies_kernel.SPARE_WAIT],
    "crew wait": [copies_kernel.COPY_TIME + copies_kernel.CREW_WAIT],
    "work": [
        copies_kernel.COPY_TIME + copies_kernel.PLANNED,
        copies_kernel.COPY_TIME + copies_kernel.REPAIR,
    ],
    "repair downtime": [copies_kernel.DOWNTIME + copies_kernel.REPAIR],
    "spare downtime": [copies_kernel.DOWNTIME + copies_kernel.SPARE_WAIT],
    "crew downtime": [copies_kernel.DOWNTIME + copies_kernel.CREW_WAIT],
    "planned downtime": [copies_kernel.DOWNTIME + copies_kernel.PLANNED],
}
"""The tallies that add up to each kind of `Activity`."""
COUNTS = ("failures", "repairs", "replacements")


class LawTable:
    """Numbers the laws as they are met."""

    def __init__(self) -> None:
        self._numbers: dict[Law | None, int] = {}
        self._records: list[tuple[int, float, float, int, int]] = []
        self._quantiles: list[float] = []

    def number(self, law: Law | None) -> int:
        if law not in self._numbers:
            self._numbers[law] = len(self._records)
            self._records.append(self._record(law))
        return self._numbers[law]

    def arrays(self) -> tuple[Any, Any]:
        """Return the records of the type `clocks.LAW`, and all the quantiles."""
        return np.array(self._records, clocks.LAW), np.array(self._quantiles, float)

    def _record(self, law: Law | None) -> tuple[int, float, float, int, int]:
        if law is None:
            return clocks.EXPONENTIAL, 1, 0, 0, 0
        if isinstance(law, Weibull):
            return clocks.WEIBULL, law.scale, 1 / law.shape, 0, 0
        if isinstance(law, Lognormal):
            return clocks.LOGNORMAL, math.exp(-(law.sigma**2) / 2), law.sigma, 0, 0
        if isinstance(law, Fixed):
            return clocks.FIXED, 1, 0, 0, 0
        first = len(self._quantiles)
        self._quantiles += law.values
        return clocks.QUANTILES, 1 / law.mean, 0, first, len(law.values) - 1


def build_upkeep(
    figures: Mapping[str, CopyFigures],
    nodes: NDArray[np.intp],
    timed: Collection[str],
    laws: LawTable,
    batches: int,
    tree: tuple[Any, Any],
) -> Upkeep:
    """Return the records for a fleet. The banks are in the order of systems, and then of parts.

    Parameters
    ----------
    figures : mapping of str to CopyFigures
        The parts, in the order of their rows in the tallies.
    nodes : ndarray of shape (systems, parts)
        The main loop's number for each bank.
    timed : collection of str
        The parts whose times in each phase are wanted.
    laws : LawTable
        It may already have the laws of timed transitions.
    batches : int
        The number of batches of runs.
    tree : (ndarray, ndarray)
        The main loop's tournament tree.
    """
    systems = len(nodes)
    queues: list[tuple[int, int, float]] = []  # The size, the keeper and the lead time.
    crew_numbers: dict[str, int] = {}
    one_system = np.zeros(len(figures), BANK)
    for row, (name, part) in enumerate(figures.items()):
        bank = one_system[row]
        _fill_bank(bank, part, laws)
        bank["tally_row"] = row
        bank["is_timed"] = name in timed
        if part.crew is not None and part.crew not in crew_numbers:
            crew_numbers[part.crew] = len(queues)
            queues.append((int(part.crew_size), NONE, 0.0))
        bank["crew"] = NONE if part.crew is None else crew_numbers[part.crew]
        bank["shelf"] = len(queues) if part.lead_time else NONE
        if part.lead_time:
            queues.append((part.spares, row, part.lead_time))

    banks = np.tile(one_system, systems)
    banks["node"] = np.ravel(nodes)
    slots = _allot_slots(banks)
    queue_records = np.zeros(len(queues), QUEUE)
    for record, (size, keeper, lead_time) in zip(queue_records, queues, strict=True):
        record["size"] = size
        record["keeper"] = keeper
        record["lead_time"] = lead_time
    tallies = np.zeros((batches + 1, len(figures), copies_kernel.ACTIVITIES, 2))
    batch = np.zeros(1, np.int64)
    return Upkeep(banks, slots, queue_records, *laws.arrays(), tallies, batch, *tree)


def _fill_bank(bank: Any, part: CopyFigures, laws: LawTable) -> None:
    for field in ("quantity", "required", "dormancy", "replace_at", "preventive_time"):
        bank[field] = getattr(part, field)
    bank["initially_down"] = part.initially_down
    bank["life_law"] = laws.number(part.life)
    bank["repair_law"] = laws.number(part.repair)
    bank["lone_rate"] = (1 - part.common_cause) * part.failure_rate
    bank["common_rate"] = part.common_cause * part.failure_rate
    bank["repair_time"] = 1 / part.repair_rate if part.repair_rate else math.inf
    has_ages = part.life is not None or part.is_replaced
    is_counted = not has_ages and part.quantity > _MOST_FOLLOWED_SINGLY
    bank["is_counted"] = is_counted
    bank["has_shock"] = is_counted or part.common_cause > 0
    bank["has_standby"] = part.dormancy != 1


def _allot_slots(banks: Any) -> Any:
    """Give each bank its range of slots, and return the slots."""
    quantities = banks["quantity"].astype(np.int64)
    is_counted = banks["is_counted"]
    followed = int(quantities[~is_counted].sum())
    if followed > MOST_SLOTS:
        raise InputError(
            f"A simulation can follow {MOST_SLOTS:,} single copies, and the fleet has {followed:,}."
        )
    share = max(MOST_SLOTS // 8 // max(int(is_counted.sum()), 1), _MOST_FOLLOWED_SINGLY)
    most_slots = np.where(is_counted, np.minimum(quantities, share), quantities)
    banks["most_slots"] = most_slots
    banks["first_slot"] = most_slots.cumsum() - most_slots
    slots = np.zeros(most_slots.sum(), SLOT)
    slots["bank"] = np.repeat(np.arange(len(banks)), most_slots)
    return slots
