"""The compiled loop of the simulation: the next reaction method, with one clock for each node.

A node that enters a state draws an amount E from the exponential distribution with mean 1. It
moves again at the time T at which

    integral up to T of (the node's total exit rate) dt = E.

When another node changes that rate, the unused part of E is kept and T is computed again. Each
node draws from its own stream, so a change to one node leaves the others' random numbers as they
were. One event has these steps:

1. The node whose clock is due first chooses a move, in proportion to the moves' rates.
2. The move flips some signals, and the change spreads through the gates.
3. Each *watch* on a signal that has changed updates its tallies.
4. Each node whose rates depend on a signal that has changed sets its clock again.

Two kinds of node are *special*. A *timer* stands for one transition whose time is not exponential.
It draws its amount from that law, and when it is due, it moves the node that owns the transition. A
*bank* stands for `Copies`. Its rate is their speed of ageing, and `copies_kernel` sets its clock.

`Tables` describes the network's arrays, and `simulate` describes the others.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats
from ramsopt_plugins.compiled import compiled_with
from ramsopt_plugins.ctbn.simulation import clocks, copies_kernel
from ramsopt_plugins.ctbn.simulation.clocks import ROOT, STREAM_STEP, draw, set_due, uniform
from ramsopt_plugins.ctbn.simulation.copies_kernel import NONE, Upkeep

Unsigned: TypeAlias = NDArray[np.uint32]
"""Indices, counts or flags. Numba does not have to check an unsigned index for a sign."""

# The columns of `Tables.states`. Each says where a list starts.
STATE_MOVES = 0  # Its rows of `moves`.
STATE_SIGNALS = 1  # In `links`: the signals of the kind "state" that hold in it.

# The columns of `Tables.moves`. All but the first say where a list starts.
MOVE_TARGET = 0  # The state that it leads to.
MOVE_FACTORS = 1  # Its rows of `factor_signals` and `factor_values`.
MOVE_FLIPS = 2  # In `links`: the signals of the kind "state" that it flips.
MOVE_COUNTERS = 3  # In `links`: the rows of the tallies that count it.

# The columns of `Tables.signals`. Each says where a list starts in `links`.
SIGNAL_TRUTH = 0  # Its value when 0, 1, 2, ... of its inputs hold.
SIGNAL_GATES = 1  # The signals that it is an input of.
SIGNAL_NODES = 2  # The nodes whose rates depend on it.
SIGNAL_WATCHES = 3  # The watches on it.

# The columns of `Tables.watches`.
WATCH_SIGNAL = 0
WATCH_TARGET = 1  # The signal that must hold after an exit, for that exit to count.
WATCH_IS_LOGGED = 2  # Whether each of its stays is written to the log.
WATCH_IS_AWAITED = 3  # Whether a run goes on beyond the horizon, until the signal has held.
WATCH_ROW = 4  # Its row of the tallies, which the systems of a fleet share.
WATCH_COLUMNS = 5

# The columns of `Specials.roles`. An entry that does not apply is `NONE`.
ROLE_BANK = 0  # Its number among the banks.
ROLE_OWNER = 1  # For a timer: the node that it moves.
ROLE_SOURCE_SIGNAL = 2  # The signal that the owner is in the transition's source state.
ROLE_LAW = 3

# The columns of the tallies. All but the last are the kinds of `Term`.
TIME = 0
EXITS = 1
STAYS = 2
FINAL = 3
REACHED = 4
PASSAGE = 5
INITIAL = 6  # The runs in which the signal holds at time 0.
TALLY_COLUMNS = 7
TALLY_COLUMN_OF_KIND = {
    "time": TIME,
    "exits": EXITS,
    "stays": STAYS,
    "final": FINAL,
    "reached": REACHED,
    "passage": PASSAGE,
}

# The columns of the log of stays.
LOG_BATCH = 0
LOG_ROW = 1  # Of the tallies.
LOG_IS_EXIT = 2  # 1 if the stay ended in an exit that counts, and otherwise 0.
LOG_START = 3
LOG_END = 4
LOG_COLUMNS = 5

# `simulate` returns one of these in place of the number of finished runs.
TOO_LONG = -1
LOG_FULL = -2
NO_SLOT = -3

_FREE_EVENTS = 2_000_000
"""After this many events, a run is given up if at its pace it would exceed the limit."""
_NEW_DRAW = -1.0
"""Stands for the exit rate of a node that has just moved. It differs from every real rate."""


class Tables(NamedTuple):
    """A network as flat arrays. The states of all nodes are numbered in one sequence.

    A row of `states`, `moves` or `signals` owns several lists, and says only where each starts.
    A list ends where the next one starts, so these tables have one extra row at the end.

    Attributes
    ----------
    states : ndarray of shape (states + 1, 2)
        It has the columns `STATE_*`.
    moves : ndarray of shape (moves + 1, 4)
        It has the columns `MOVE_*`, and is sorted by the state that a move starts from.
    base_rates : ndarray of shape (moves,)
        The rate of each move, before its factors.
    factor_signals : ndarray of shape (factors,)
        The signal that each rate factor depends on.
    factor_values : ndarray of shape (factors, 2)
        The factor while its signal does not hold, and while it does.
    signals : ndarray of shape (signals + 1, 4)
        It has the columns `SIGNAL_*`. A signal comes after its inputs.
    links : ndarray of shape (links,)
        Lists of numbers, end to end.
    watches : ndarray of shape (watches, 5)
        It has the columns `WATCH_*`.
    """

    states: Unsigned
    moves: Unsigned
    base_rates: Floats
    factor_signals: Unsigned
    factor_values: Floats
    signals: Unsigned
    links: Unsigned
    watches: Unsigned


class Specials(NamedTuple):
    """The nodes that are not simply exponential. One system with none does without this code.

    Attributes
    ----------
    roles : ndarray of shape (nodes, 4)
        It has the columns `ROLE_*`.
    upkeep : Upkeep
        The banks, and the laws.
    """

    roles: NDArray[np.int32]
    upkeep: Upkeep


@compiled_with(clocks, copies_kernel)
def simulate(
    tables: Tables,
    specials: Specials | None,
    tree: tuple[Floats, Unsigned],
    initial_states: NDArray[np.int64],
    seeds: NDArray[np.uint64],
    batches: Unsigned,
    horizon: float,
    tallies: Floats,
    log: Floats,
    most_events: int,
    pause_after: int,
) -> tuple[int, int, int]:
    """Simulate one run after another.

    Parameters
    ----------
    tables : Tables
        The network.
    specials : Specials or None
        With None, Numba compiles a version that has no test for them.
    tree : (ndarray, ndarray)
        The time and the node at each place of the tournament tree. All times are infinite at first.
    initial_states, seeds : ndarray of shape (runs, nodes)
        The state of each node at time 0, and the first counter of its random stream.
    batches : ndarray of shape (runs,)
        The batch that each run is added to.
    horizon : float
        The time up to which the tallies count.
    tallies : ndarray of shape (batches, watches + counters, TALLY_COLUMNS)
        The sums over each batch's runs. They are updated in place.
    log : ndarray of shape (rows, LOG_COLUMNS)
        It receives the stays of the logged watches, from its first row on.
    most_events : int
        The limit on the events of one run.
    pause_after : int
        After this many events, or when the log is half full, no further run is started.

    Returns
    -------
    finished_runs : int
        Or `TOO_LONG` if a run would exceed `most_events`, or `LOG_FULL` if it overflows the log,
        or `NO_SLOT` if too many counted copies are down at once.
    events : int
        The number of moves that were made.
    logged : int
        The number of rows that were written to the log.
    """
    states, moves, base_rates, factor_signals, factor_values, signals, links, watches = tables
    node_count = initial_states.shape[1]
    signal_count = len(signals) - 1
    watch_count = len(watches)
    one = np.uint32(1)  # Adding a plain 1 would make an unsigned index signed.

    # The nodes. Each node's next amount is drawn early, so that no event waits for a logarithm.
    state_of = np.zeros(node_count, np.uint32)
    streams = np.zeros(node_count, np.uint64)
    exit_rates = np.zeros(node_count)
    unused_amounts = np.zeros(node_count)
    next_amounts = np.zeros(node_count)
    cumulative_rates = np.zeros(len(moves))  # Within the moves of each node's present state.

    due_times, due_nodes = tree
    first_leaf = len(due_times) // 2
    is_timing = np.zeros(node_count, np.bool_)  # Whether a timer's owner is in its source state.

    # The signals. For the kind "state", the one input is that its node is in one of its states.
    true_inputs = np.zeros(signal_count, np.uint32)
    holds = np.zeros(signal_count, np.uint32)

    # The watches.
    is_in_stay = np.zeros(watch_count, np.uint32)
    stay_starts = np.zeros(watch_count)
    has_held = np.zeros(watch_count, np.uint32)

    # Three lists of work, each with flags for its members. To add an item without a branch, it is
    # always written after the end, and the end advances only if the item had no flag. So each
    # list has a spare place. The queue is a ring, whose size is a power of two.
    stale_nodes = np.zeros(node_count + 1, np.uint32)
    is_stale = np.zeros(node_count, np.uint32)
    touched_watches = np.zeros(watch_count + 1, np.uint32)
    is_touched = np.zeros(watch_count, np.uint32)
    queue_size = 1
    while queue_size <= signal_count:
        queue_size *= 2
    queue = np.zeros(queue_size, np.uint32)
    is_queued = np.zeros(signal_count, np.uint32)

    # The steps are inner functions, which Numba inlines. A call to an outer function would count
    # the references to each array that it is given, at every event.

    def row_of(watch: Any) -> Any:
        return watch if specials is None else watches[watch, WATCH_ROW]

    def start_nodes(run: int) -> None:
        for node in range(node_count):
            state_of[node] = initial_states[run, node]
            streams[node] = seeds[run, node]
            unused_amounts[node] = -math.log(uniform(streams[node]))
            streams[node] += STREAM_STEP
            next_amounts[node] = -math.log(uniform(streams[node]))
            exit_rates[node] = _NEW_DRAW
            is_timing[node] = False
            stale_nodes[node] = node
            is_stale[node] = 1

    def start_signals() -> None:
        for signal in range(signal_count):
            true_inputs[signal] = 0
        for node in range(node_count):
            state = state_of[node]
            for link in range(states[state, STATE_SIGNALS], states[state + one, STATE_SIGNALS]):
                true_inputs[links[link]] = 1
        for signal in range(signal_count):
            holds[signal] = links[signals[signal, SIGNAL_TRUTH] + true_inputs[signal]]
            for link in range(signals[signal, SIGNAL_GATES], signals[signal, SIGNAL_NODES]):
                true_inputs[links[link]] += holds[signal]

    def start_watches(batch: int) -> int:
        """Return the number of watches that the run must wait for."""
        awaited = 0
        for watch in range(watch_count):
            holds_now = holds[watches[watch, WATCH_SIGNAL]]
            is_in_stay[watch] = holds_now
            has_held[watch] = holds_now
            stay_starts[watch] = 0.0
            tallies[batch, row_of(watch), INITIAL] += holds_now
            tallies[batch, row_of(watch), STAYS] += holds_now
            tallies[batch, row_of(watch), REACHED] += holds_now
            if watches[watch, WATCH_IS_AWAITED] and not holds_now:
                awaited += 1
        return awaited

    def add_up_rates(state: Any) -> float:
        """Fill in the cumulative rates of a state's moves, and return the exit rate."""
        total = 0.0
        for move in range(states[state, STATE_MOVES], states[state + one, STATE_MOVES]):
            rate = base_rates[move]
            for factor in range(moves[move, MOVE_FACTORS], moves[move + one, MOVE_FACTORS]):
                rate *= factor_values[factor, holds[factor_signals[factor]]]
            total += rate
            cumulative_rates[move] = total
        return total

    def set_clock(node: Any, exit_rate: float, now: float) -> None:
        if exit_rates[node] > 0:  # The clock was running, and has used a part of its amount.
            unused_amounts[node] = (due_times[first_leaf + node] - now) * exit_rates[node]
        exit_rates[node] = exit_rate
        due = now + unused_amounts[node] / exit_rate if exit_rate > 0 else np.inf
        set_due(due_times, due_nodes, node, due, specials is not None)

    def update_timer(timer: Any, roles: Any, upkeep: Upkeep) -> None:
        """Draw a new amount whenever the owner has entered the timer's source state."""
        is_in_source = holds[roles[timer, ROLE_SOURCE_SIGNAL]] == 1
        if is_in_source and not is_timing[timer]:
            streams[timer] += STREAM_STEP
            law = upkeep.laws[roles[timer, ROLE_LAW]]
            unused_amounts[timer] = draw(law, upkeep.quantiles, streams[timer])
            exit_rates[timer] = _NEW_DRAW
        is_timing[timer] = is_in_source

    def choose_move(node: Any) -> Any:
        state = state_of[node]
        move = np.uint64(states[state, STATE_MOVES])
        end = states[state + one, STATE_MOVES]
        if move + one < end:  # A state with only one move needs no random number.
            streams[node] += STREAM_STEP
            threshold = uniform(streams[node]) * exit_rates[node]
            while move + one < end and cumulative_rates[move] <= threshold:
                move += one
        return move

    def enter_state(node: Any, state: Any) -> None:
        state_of[node] = state
        unused_amounts[node] = next_amounts[node]
        exit_rates[node] = _NEW_DRAW
        streams[node] += STREAM_STEP
        next_amounts[node] = -math.log(uniform(streams[node]))

    def propagate(mover: Any, move: Any) -> tuple[int, int]:
        """Update the signals. Return the numbers of stale nodes and of touched watches."""
        stale_nodes[0] = mover
        is_stale[mover] = 1
        stale_count = 1
        touched_count = 0
        head = 0
        tail = 0
        for link in range(moves[move, MOVE_FLIPS], moves[move, MOVE_COUNTERS]):
            true_inputs[links[link]] ^= one
            queue[np.uint64(tail)] = links[link]
            tail += 1
        while head < tail:
            signal = queue[np.uint64(head & (queue_size - 1))]
            head += 1
            is_queued[signal] = 0
            holds_now = links[signals[signal, SIGNAL_TRUTH] + true_inputs[signal]]
            if holds_now == holds[signal]:
                continue
            holds[signal] = holds_now
            for link in range(signals[signal, SIGNAL_GATES], signals[signal, SIGNAL_NODES]):
                gate = links[link]
                true_inputs[gate] += 2 * holds_now - 1  # One more, or one fewer.
                queue[np.uint64(tail & (queue_size - 1))] = gate
                tail += 1 - is_queued[gate]
                is_queued[gate] = 1
            for link in range(signals[signal, SIGNAL_NODES], signals[signal, SIGNAL_WATCHES]):
                node = links[link]
                stale_nodes[np.uint64(stale_count)] = node
                stale_count += 1 - is_stale[node]
                is_stale[node] = 1
            for link in range(signals[signal, SIGNAL_WATCHES], signals[signal + one, SIGNAL_TRUTH]):
                watch = links[link]
                touched_watches[np.uint64(touched_count)] = watch
                touched_count += 1 - is_touched[watch]
                is_touched[watch] = 1
        return stale_count, touched_count

    def begin_stay(batch: int, watch: Any, now: float, in_horizon: bool) -> None:
        stay_starts[watch] = now
        tallies[batch, row_of(watch), STAYS] += in_horizon
        if not has_held[watch]:
            has_held[watch] = 1
            tallies[batch, row_of(watch), REACHED] += in_horizon
            tallies[batch, row_of(watch), PASSAGE] += now

    def end_stay(batch: int, watch: Any, end: float, is_exit: int, logged: int) -> int:
        """Return the number of logged stays, which exceeds the log's rows if it overflows."""
        tallies[batch, row_of(watch), TIME] += end - stay_starts[watch]
        tallies[batch, row_of(watch), EXITS] += is_exit
        if not watches[watch, WATCH_IS_LOGGED]:
            return logged
        if logged < len(log):
            log[logged, LOG_BATCH] = batch
            log[logged, LOG_ROW] = row_of(watch)
            log[logged, LOG_IS_EXIT] = is_exit
            log[logged, LOG_START] = stay_starts[watch]
            log[logged, LOG_END] = end
        return logged + 1

    unchecked_events = min(most_events, _FREE_EVENTS)
    events = 0
    logged = 0
    for run in range(len(initial_states)):
        batch = batches[run]
        start_nodes(run)
        if specials is not None:
            if not copies_kernel.start(specials.upkeep, batch, seeds[run]):
                return NO_SLOT, events, logged
            for bank in specials.upkeep.banks:
                state_of[bank.node] += bank.up < bank.required  # Its second state is "down".
        start_signals()
        awaited = start_watches(batch)
        stale_count = node_count
        events_before = events
        now = 0.0
        in_horizon = True
        while True:
            # A node is stale if it has just moved, or if a signal of its rates has changed.
            for position in range(stale_count):
                node = stale_nodes[position]
                is_stale[node] = 0
                exit_rate = add_up_rates(state_of[node])
                if specials is not None:
                    bank_number = specials.roles[node, ROLE_BANK]
                    if bank_number != NONE and exit_rate != exit_rates[node]:
                        exit_rates[node] = exit_rate
                        bank = specials.upkeep.banks[bank_number]
                        copies_kernel.set_speed(specials.upkeep, bank, exit_rate, now)
                    elif specials.roles[node, ROLE_OWNER] != NONE:
                        update_timer(node, specials.roles, specials.upkeep)
                if exit_rate != exit_rates[node]:
                    set_clock(node, exit_rate, now)
            mover = due_nodes[ROOT]
            now = due_times[ROOT]

            # Beyond the horizon, a run goes on only for the times of first passage.
            if now > horizon:
                if in_horizon:
                    in_horizon = False
                    if specials is not None:
                        copies_kernel.close(specials.upkeep, horizon)
                    for watch in range(watch_count):
                        if is_in_stay[watch]:
                            tallies[batch, row_of(watch), FINAL] += 1
                            logged = end_stay(batch, watch, horizon, 0, logged)
                if awaited == 0 or now == np.inf:
                    break
            if logged > len(log):
                break

            events += 1
            run_events = events - events_before
            if run_events > unchecked_events:
                is_too_fast = (run_events - _FREE_EVENTS) * horizon > most_events * now
                if is_too_fast or run_events > most_events:
                    return TOO_LONG, events, logged

            move = choose_move(mover)
            is_bank = False
            if specials is not None:
                bank_number = specials.roles[mover, ROLE_BANK]
                is_bank = bank_number != NONE
                if is_bank:
                    bank = specials.upkeep.banks[bank_number]
                    was_down = bank.up < bank.required
                    if not copies_kernel.advance(specials.upkeep, bank, now):
                        return NO_SLOT, events, logged
                    if was_down == (bank.up < bank.required):
                        stale_count = 0
                        continue
                    state_of[mover] = moves[move, MOVE_TARGET]
                elif specials.roles[mover, ROLE_OWNER] != NONE:
                    mover = np.uint32(specials.roles[mover, ROLE_OWNER])
            if not is_bank:
                enter_state(mover, moves[move, MOVE_TARGET])
            for link in range(moves[move, MOVE_COUNTERS], moves[move + one, MOVE_FLIPS]):
                tallies[batch, links[link], EXITS] += in_horizon
            stale_count, touched_count = propagate(mover, move)

            # The watches look only now, because a gate may flicker while its inputs settle.
            for position in range(touched_count):
                touched = touched_watches[position]
                is_touched[touched] = 0
                was_in_stay = is_in_stay[touched]
                is_in_stay[touched] = holds[watches[touched, WATCH_SIGNAL]]
                if is_in_stay[touched] > was_in_stay:
                    if not has_held[touched]:
                        awaited -= watches[touched, WATCH_IS_AWAITED]
                    begin_stay(batch, touched, now, in_horizon)
                elif is_in_stay[touched] < was_in_stay and in_horizon:
                    is_exit = holds[watches[touched, WATCH_TARGET]]
                    logged = end_stay(batch, touched, now, is_exit, logged)

        if logged > len(log):
            return LOG_FULL, events, logged
        # If a signal is still awaited, then no node can ever move again.
        for watch in range(watch_count):
            if watches[watch, WATCH_IS_AWAITED] and not has_held[watch]:
                tallies[batch, row_of(watch), PASSAGE] = np.inf
        if events > pause_after or 2 * logged > len(log):
            return run + 1, events, logged
    return len(initial_states), events, logged
