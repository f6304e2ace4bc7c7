"""The compiled steps by which the simulation moves `Copies`.

The copies of one part in one system are a *bank*. To the main loop, a bank is a node with one
clock, which is due when the first of these is:

- A *slot*, which follows one copy: through its life, its waits, and its repair or replacement.
- The bank's *shock*, which is a common cause. A bank of many exponential copies is *counted*: its
  shock fails single copies too, and a copy takes a slot only while it is down.
- The next delivery to the shelf. The first bank that a shelf serves keeps this clock.

A crew and a shelf are both *queues*: a number of free members or spares, and a linked list of the
slots that wait for one. A life is an amount that is used up at the copy's *pace*, so a change of
pace only moves the time of its failure.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled_step, inlined_step
from ramsopt_plugins.ctbn.simulation.clocks import STREAM_STEP, draw, scrambled, set_due, uniform

# The phases of a slot. A copy is down in the first four.
REPAIR = 0
SPARE_WAIT = 1
CREW_WAIT = 2
PLANNED = 3
RUNNING = 4
STANDBY = 5
UNUSED = 6

# The activities that are tallied. The first two blocks have one for each phase of being down.
COPY_TIME = 0
DOWNTIME = 4
FAILURES = 8
REPAIRS = 9
REPLACEMENTS = 10
EMPTY_SHELF = 11
ACTIVITIES = 12
# Each has a total, and the number of events or spells that the total rests on.
TOTAL = 0
SPELLS = 1

NONE = -1
_SHOCK = -2
_DELIVERY = -3
_JUST_BEFORE = 1 - 1e-14
"""Planned work ends just before other work that is due then, so the two make no outage together."""

BANK = np.dtype(
    [
        # What `copies_layout` sets, mostly from `CopyFigures`.
        *[(name, np.int32) for name in ("node", "tally_row", "first_slot", "most_slots")],
        *[(name, np.int32) for name in ("quantity", "required", "crew", "shelf")],
        *[(name, np.int32) for name in ("life_law", "repair_law")],
        *[(name, np.bool_) for name in ("is_counted", "has_shock", "has_standby", "is_timed")],
        ("lone_rate", float),  # Of the failures of one running copy by itself.
        ("common_rate", float),
        *[(name, float) for name in ("dormancy", "repair_time", "replace_at", "preventive_time")],
        ("initially_down", float),
        # Its state.
        *[(name, np.int32) for name in ("up", "running", "end_slot")],
        ("next_event", np.int32),  # A slot, `_SHOCK` or `_DELIVERY`.
        ("spells", np.int32),  # A bit for each timed activity that is going on.
        ("speed", float),  # The product of its factors.
        *[(name, float) for name in ("shock_left", "shock_pace", "shock_due", "timed_until")],
        ("stream", np.uint64),
    ],
    align=True,
)

SLOT = np.dtype(
    [
        *[(name, float) for name in ("due", "life_left", "pace", "fails_at", "replace_due")],
        ("standby_since", float),
        ("stream", np.uint64),
        *[(name, np.int32) for name in ("bank", "phase", "next_in_queue")],
        ("is_planned", np.bool_),  # Whether its job is a replacement, and not a repair.
    ],
    align=True,
)

QUEUE = np.dtype(
    [
        *[(name, np.int32) for name in ("size", "free", "head", "tail")],
        # The rest is for shelves.
        *[(name, np.int32) for name in ("keeper", "on_order")],
        *[(name, float) for name in ("lead_time", "delivery_due", "empty_since")],
        ("stream", np.uint64),
    ],
    align=True,
)


class Upkeep(NamedTuple):
    """The arrays that these steps work on.

    Attributes
    ----------
    banks, slots, queues, laws : ndarray
        Records of the types `BANK`, `SLOT`, `QUEUE` and `clocks.LAW`.
    quantiles : ndarray
        The values of all laws that are `Quantiles`, end to end.
    tallies : ndarray of shape (batches + 1, parts, ACTIVITIES, 2)
        The sums over each batch's runs. The last batch takes what happens beyond the horizon.
    batch : ndarray of shape (1,)
        The batch that is being added to.
    due_times, due_nodes : ndarray
        The tournament tree of the main loop.
    """

    banks: Any
    slots: Any
    queues: Any
    laws: Any
    quantiles: Floats
    tallies: Floats
    batch: NDArray[np.int64]
    due_times: Floats
    due_nodes: NDArray[np.uint32]


@compiled_step
def start(upkeep: Upkeep, batch: int, seeds: NDArray[np.uint64]) -> bool:
    """Begin a run, from the seed of each node. Return False if a bank has run out of slots."""
    upkeep.batch[0] = len(upkeep.tallies) - 1  # A copy that starts down has not failed in the run.
    for queue in upkeep.queues:
        queue.free = queue.size
        queue.head = NONE
        queue.on_order = 0
        queue.delivery_due = np.inf
        queue.empty_since = 0.0
        if queue.keeper != NONE:
            queue.stream = scrambled(~seeds[upkeep.banks[queue.keeper].node])
    for bank in upkeep.banks:
        _start_bank(upkeep, bank, seeds[bank.node])
    for bank in upkeep.banks:
        if bank.initially_down and not _fail_at_start(upkeep, bank):
            return False
    upkeep.batch[0] = batch
    return True


@compiled_step
def set_speed(upkeep: Upkeep, bank: Any, speed: float, now: float) -> None:
    """Apply a new product of the bank's factors."""
    bank.speed = speed
    for number in range(bank.first_slot, bank.end_slot):
        slot = upkeep.slots[number]
        if slot.phase in (RUNNING, STANDBY):
            _set_pace(bank, slot, now)
    _schedule(upkeep, bank, now)


@inlined_step
def advance(upkeep: Upkeep, bank: Any, now: float) -> bool:
    """Carry out the bank's next event. Return False if it has run out of slots."""
    _tally_times(upkeep, bank, now)
    event = bank.next_event
    if event == _DELIVERY:
        _deliver(upkeep, upkeep.queues[bank.shelf], now)
    elif event == _SHOCK:
        if not _shock(upkeep, bank, now):
            return False
    elif upkeep.slots[event].phase < RUNNING:
        _finish_job(upkeep, bank, event, now)
    elif upkeep.slots[event].fails_at <= upkeep.slots[event].replace_due:
        _fail(upkeep, bank, event, now)
    else:
        _replace(upkeep, bank, event, now)
    _schedule(upkeep, bank, now)
    return True


@compiled_step
def close(upkeep: Upkeep, horizon: float) -> None:
    """Tally what is still going on at the horizon, and nothing after it."""
    for bank in upkeep.banks:
        _tally_times(upkeep, bank, horizon)
    for queue in upkeep.queues:
        if queue.keeper != NONE and queue.free == 0:
            _tally(upkeep, upkeep.banks[queue.keeper], EMPTY_SHELF, horizon - queue.empty_since, 1)
    upkeep.batch[0] = len(upkeep.tallies) - 1


@compiled_step
def _start_bank(upkeep: Upkeep, bank: Any, seed: np.uint64) -> None:
    bank.stream = seed
    bank.speed = 0.0
    bank.running = 0
    bank.spells = 0
    bank.timed_until = 0.0
    bank.shock_due = np.inf
    if bank.has_shock:
        _renew_shock(bank)
    bank.up = bank.quantity
    bank.end_slot = bank.first_slot + (0 if bank.is_counted else bank.quantity)
    for number in range(bank.first_slot, bank.end_slot):
        slot = upkeep.slots[number]
        # A copy's stream depends on its place in the bank, and on nothing else of the design.
        slot.stream = scrambled(seed + np.uint64(number - bank.first_slot + 1))
        _renew(upkeep, bank, slot, 0.0)


@compiled_step
def _fail_at_start(upkeep: Upkeep, bank: Any) -> bool:
    for copy in range(bank.quantity):
        bank.stream += STREAM_STEP
        if uniform(bank.stream) < bank.initially_down:
            number = _unused_slot(upkeep, bank) if bank.is_counted else bank.first_slot + copy
            if number == NONE:
                return False
            _fail(upkeep, bank, number, 0.0)
    return True


@inlined_step
def _schedule(upkeep: Upkeep, bank: Any, now: float) -> None:
    """Find the bank's next event, and set its clock in the main loop."""
    due = np.inf
    event = NONE
    for number in range(bank.first_slot, bank.end_slot):
        is_earlier = upkeep.slots[number].due < due
        event = number if is_earlier else event
        due = upkeep.slots[number].due if is_earlier else due
    if bank.has_shock:
        _set_shock_pace(bank, now)
        if bank.shock_due < due:
            due = bank.shock_due
            event = _SHOCK
    if bank.shelf != NONE:
        shelf = upkeep.queues[bank.shelf]
        if shelf.delivery_due < due and upkeep.banks[shelf.keeper].node == bank.node:
            due = shelf.delivery_due
            event = _DELIVERY
    bank.next_event = event
    set_due(upkeep.due_times, upkeep.due_nodes, bank.node, due, True)


@inlined_step
def _renew(upkeep: Upkeep, bank: Any, slot: Any, now: float) -> None:
    """Put a new copy in the slot. It runs if it is needed, and otherwise stands by."""
    if bank.has_standby and bank.running >= bank.required:
        slot.phase = STANDBY
        slot.standby_since = now
    else:
        slot.phase = RUNNING
        bank.running += 1
    _start_life(upkeep, bank, slot, now)


@inlined_step
def _start_life(upkeep: Upkeep, bank: Any, slot: Any, now: float) -> None:
    slot.stream += STREAM_STEP
    slot.life_left = draw(upkeep.laws[bank.life_law], upkeep.quantiles, slot.stream)
    slot.pace = 0.0
    slot.replace_due = now + bank.replace_at
    _set_pace(bank, slot, now)


@inlined_step
def _set_pace(bank: Any, slot: Any, now: float) -> None:
    if slot.pace > 0:
        slot.life_left = (slot.fails_at - now) * slot.pace
    slot.pace = bank.speed * bank.lone_rate * (bank.dormancy if slot.phase == STANDBY else 1.0)
    slot.fails_at = now + slot.life_left / slot.pace if slot.pace > 0 else np.inf
    slot.due = min(slot.fails_at, slot.replace_due)


@inlined_step
def _take_down(upkeep: Upkeep, bank: Any, slot: Any, now: float) -> None:
    """If the copy was running, the one that has stood by for longest takes over."""
    bank.up -= 1
    was_running = slot.phase == RUNNING
    slot.phase = REPAIR
    slot.due = np.inf
    if not was_running:
        return
    bank.running -= 1
    if not bank.has_standby or bank.running == bank.up:
        return
    successor = NONE
    earliest = np.inf
    for number in range(bank.first_slot, bank.end_slot):
        other = upkeep.slots[number]
        if other.phase == STANDBY and other.standby_since < earliest:
            successor = number
            earliest = other.standby_since
    upkeep.slots[successor].phase = RUNNING
    bank.running += 1
    _set_pace(bank, upkeep.slots[successor], now)


@inlined_step
def _fail(upkeep: Upkeep, bank: Any, number: int, now: float) -> None:
    slot = upkeep.slots[number]
    _take_down(upkeep, bank, slot, now)
    _tally(upkeep, bank, FAILURES, 1.0, 1)
    slot.is_planned = False
    if bank.repair_time == np.inf:
        return
    if bank.shelf == NONE or _order_spare(upkeep, bank, number, now):
        _call_crew(upkeep, bank, number, now)


@compiled_step
def _replace(upkeep: Upkeep, bank: Any, number: int, now: float) -> None:
    slot = upkeep.slots[number]
    has_crew = bank.crew == NONE or upkeep.queues[bank.crew].free > 0
    if bank.preventive_time == 0 and has_crew:
        # Work that takes no time is no outage.
        _tally(upkeep, bank, REPLACEMENTS, 1.0, 1)
        _start_life(upkeep, bank, slot, now)
        return
    _take_down(upkeep, bank, slot, now)
    slot.is_planned = True
    _call_crew(upkeep, bank, number, now)


@inlined_step
def _call_crew(upkeep: Upkeep, bank: Any, number: int, now: float) -> None:
    if bank.crew == NONE or _take_or_wait(upkeep, upkeep.queues[bank.crew], number):
        _start_job(upkeep, bank, upkeep.slots[number], now)
    else:
        upkeep.slots[number].phase = CREW_WAIT


@inlined_step
def _start_job(upkeep: Upkeep, bank: Any, slot: Any, now: float) -> None:
    if slot.is_planned:
        slot.phase = PLANNED
        slot.due = max(now, (now + bank.preventive_time) * _JUST_BEFORE)
    else:
        slot.phase = REPAIR
        slot.stream += STREAM_STEP
        share = draw(upkeep.laws[bank.repair_law], upkeep.quantiles, slot.stream)
        slot.due = now + bank.repair_time * share


@inlined_step
def _finish_job(upkeep: Upkeep, bank: Any, number: int, now: float) -> None:
    slot = upkeep.slots[number]
    _tally(upkeep, bank, REPLACEMENTS if slot.is_planned else REPAIRS, 1.0, 1)
    bank.up += 1
    if bank.is_counted:
        slot.phase = UNUSED
        slot.due = np.inf
    else:
        _renew(upkeep, bank, slot, now)
    if bank.crew == NONE:
        return
    next_job = _hand_on(upkeep, upkeep.queues[bank.crew])
    if next_job != NONE:
        other_bank = upkeep.banks[upkeep.slots[next_job].bank]
        _tally_times(upkeep, other_bank, now)
        _start_job(upkeep, other_bank, upkeep.slots[next_job], now)
        _schedule(upkeep, other_bank, now)


@inlined_step
def _take_or_wait(upkeep: Upkeep, queue: Any, number: int) -> bool:
    """Take a member or a spare and return True, or else join the end of the queue."""
    if queue.free > 0:
        queue.free -= 1
        return True
    upkeep.slots[number].next_in_queue = NONE
    if queue.head == NONE:
        queue.head = number
    else:
        upkeep.slots[queue.tail].next_in_queue = number
    queue.tail = number
    return False


@inlined_step
def _hand_on(upkeep: Upkeep, queue: Any) -> int:
    """Give a member or a spare to the first slot that waits, and return that slot or `NONE`."""
    first = queue.head
    if first == NONE:
        queue.free += 1
    else:
        queue.head = upkeep.slots[first].next_in_queue
    return int(first)


@compiled_step
def _order_spare(upkeep: Upkeep, bank: Any, number: int, now: float) -> bool:
    """Order a part, and return whether the shelf has one for now."""
    shelf = upkeep.queues[bank.shelf]
    shelf.on_order += 1
    _draw_delivery(shelf, now)
    _schedule(upkeep, upkeep.banks[shelf.keeper], now)
    if not _take_or_wait(upkeep, shelf, number):
        upkeep.slots[number].phase = SPARE_WAIT
        return False
    shelf.empty_since = now  # This is read only if that was the last one.
    return True


@compiled_step
def _deliver(upkeep: Upkeep, shelf: Any, now: float) -> None:
    shelf.on_order -= 1
    _draw_delivery(shelf, now)
    number = _hand_on(upkeep, shelf)
    if number != NONE:
        bank = upkeep.banks[upkeep.slots[number].bank]
        _tally_times(upkeep, bank, now)
        _call_crew(upkeep, bank, number, now)
        _schedule(upkeep, bank, now)
    elif shelf.free == 1:
        _tally(upkeep, upkeep.banks[shelf.keeper], EMPTY_SHELF, now - shelf.empty_since, 1)


@compiled_step
def _draw_delivery(shelf: Any, now: float) -> None:
    """Exponential times have no memory, so the first of them can be drawn anew."""
    shelf.stream += STREAM_STEP
    shelf.delivery_due = now - math.log(uniform(shelf.stream)) * shelf.lead_time / shelf.on_order


@compiled_step
def _renew_shock(bank: Any) -> None:
    bank.stream += STREAM_STEP
    bank.shock_left = -math.log(uniform(bank.stream))
    bank.shock_pace = 0.0


@compiled_step
def _set_shock_pace(bank: Any, now: float) -> None:
    if bank.shock_pace > 0:
        bank.shock_left = (bank.shock_due - now) * bank.shock_pace
    rate = bank.common_rate if bank.up else 0.0
    if bank.is_counted:
        running = min(bank.up, bank.required)
        rate += bank.lone_rate * (running + bank.dormancy * (bank.up - running))
    bank.shock_pace = bank.speed * rate
    bank.shock_due = now + bank.shock_left / bank.shock_pace if bank.shock_pace > 0 else np.inf


@compiled_step
def _shock(upkeep: Upkeep, bank: Any, now: float) -> bool:
    victims = bank.up
    if bank.is_counted:
        bank.stream += STREAM_STEP
        is_common = uniform(bank.stream) * bank.shock_pace < bank.speed * bank.common_rate
        victims = bank.up if is_common else 1
    _renew_shock(bank)
    number = bank.first_slot
    for _ in range(victims):
        if bank.is_counted:
            number = _unused_slot(upkeep, bank)
            if number == NONE:
                return False
        else:
            while upkeep.slots[number].phase < RUNNING:
                number += 1
        _fail(upkeep, bank, number, now)
    return True


@compiled_step
def _unused_slot(upkeep: Upkeep, bank: Any) -> int:
    """Return a slot for a counted copy, or `NONE`. Slots come into use only as they are needed."""
    in_use = bank.end_slot - bank.first_slot
    if bank.quantity - bank.up < in_use:
        for number in range(bank.first_slot, bank.end_slot):
            if upkeep.slots[number].phase == UNUSED:
                return number
    if in_use == bank.most_slots:
        return NONE
    slot = upkeep.slots[bank.end_slot]
    slot.phase = UNUSED
    slot.stream = scrambled(bank.stream + np.uint64(in_use + 1))
    bank.end_slot += 1
    return int(bank.end_slot - 1)


@inlined_step
def _tally(upkeep: Upkeep, bank: Any, activity: int, amount: float, spells: int) -> None:
    upkeep.tallies[upkeep.batch[0], bank.tally_row, activity, TOTAL] += amount
    upkeep.tallies[upkeep.batch[0], bank.tally_row, activity, SPELLS] += spells


@inlined_step
def _tally_times(upkeep: Upkeep, bank: Any, now: float) -> None:
    """Add the time since the bank's last change to the phases of its copies that are down."""
    if bank.is_timed and now > bank.timed_until:
        _tally_phases(upkeep, bank, now)


@compiled_step
def _tally_phases(upkeep: Upkeep, bank: Any, now: float) -> None:
    elapsed = now - bank.timed_until
    bank.timed_until = now
    earlier_spells = bank.spells
    bank.spells = 0
    down = bank.quantity - bank.up
    for number in range(bank.first_slot, bank.end_slot):
        phase = upkeep.slots[number].phase
        if phase < RUNNING:
            _tally_spell(upkeep, bank, COPY_TIME + phase, elapsed, earlier_spells)
            if bank.up < bank.required:
                _tally_spell(upkeep, bank, DOWNTIME + phase, elapsed / down, earlier_spells)


@compiled_step
def _tally_spell(upkeep: Upkeep, bank: Any, activity: int, time: float, earlier: int) -> None:
    bit = 1 << activity
    is_new = ((earlier | bank.spells) & bit) == 0
    bank.spells |= bit
    _tally(upkeep, bank, activity, time, int(is_new))
