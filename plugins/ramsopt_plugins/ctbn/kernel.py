"""The compiled loop of the simulation. `simulation.Layout` describes its arrays."""

import math
from typing import Any

import numpy as np

from ramsopt_plugins.compiled import compiled

TIME, EXITS, STAYS, FINAL, REACHED, PASSAGE = range(6)
"""The tallies of a watch."""
LEFT, LEFT_FOR_TARGET, CUT = range(3)
"""How a logged stay ended."""


@compiled
def uniform(streams: Any, node: int) -> float:
    """The next number in (0, 1) of a node's own stream, by SplitMix64."""
    streams[node] += np.uint64(0x9E3779B97F4A7C15)
    z = streams[node]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52)


@compiled
def run(
    starts: Any,
    seeds: Any,
    batches: Any,
    horizon: float,
    first_state: Any,
    state_moves: Any,
    moves: Any,
    move_rates: Any,
    scale_signals: Any,
    scale_factors: Any,
    state_feeds: Any,
    feeds: Any,
    signals: Any,
    links: Any,
    truths: Any,
    watches: Any,
    tallies: Any,
    log: Any,
    most_events: int,
    pause: int,
) -> tuple[int, int, int]:
    """Simulate the runs in turn; return how many are done, the events, and the log's length.

    It returns early after `pause` events, or when the log is half full. It gives -1 runs when one
    takes more than `most_events`, and -2 when one overflows the log.

    Each node has its own clock, which rings when its accumulated rate reaches an exponential
    draw from its own stream. So a change to one node leaves the others' randomness as it was.
    """
    nodes, count = starts.shape[1], len(signals) - 1
    leaves = 1
    while leaves < nodes:
        leaves *= 2
    state, streams = np.zeros(nodes, np.int64), np.zeros(nodes, np.uint64)
    rate, due, left = np.zeros(nodes), np.full(leaves, np.inf), np.zeros(nodes)
    soonest = np.zeros(2 * leaves, np.int64)
    for place in range(2 * leaves - 1, 0, -1):
        soonest[place] = place - leaves if place >= leaves else soonest[2 * place]
    rates = np.zeros(len(moves))
    inputs, value = np.zeros(count, np.int64), np.zeros(count, np.int64)
    queued, queue = np.zeros(count, np.bool_), np.zeros(count + 1, np.int64)
    flipped = np.zeros(count, np.int64)
    stale, stales = np.zeros(nodes, np.bool_), np.zeros(nodes + 1, np.int64)
    since, seen = np.zeros(len(watches)), np.zeros(len(watches), np.bool_)
    events = logged = 0
    for index in range(len(starts)):
        batch, now, began = batches[index], 0.0, events
        for signal in range(count):
            inputs[signal] = 0
        for node in range(nodes):
            state[node] = first_state[node] + starts[index, node]
            streams[node] = seeds[index, node]
            left[node], rate[node] = -math.log(uniform(streams, node)), 0.0
            stales[node], stale[node] = node, True
            for feed in range(state_feeds[state[node]], state_feeds[state[node] + 1]):
                inputs[feeds[feed]] += 1
        for signal in range(count):
            value[signal] = truths[signals[signal, 0] + inputs[signal]]
            for link in range(signals[signal, 1], signals[signal, 2]):
                inputs[links[link]] += value[signal]
        waiting, pending, ended = nodes, 0, False
        for watch in range(len(watches)):
            since[watch], seen[watch] = 0.0, value[watches[watch, 0]] == 1
            if seen[watch]:
                tallies[batch, watch, STAYS] += 1
                tallies[batch, watch, REACHED] += 1
            else:
                pending += watches[watch, 3]
        while True:
            for position in range(waiting):
                node = stales[position]
                stale[node], total = False, 0.0
                for move in range(state_moves[state[node]], state_moves[state[node] + 1]):
                    own = move_rates[move]
                    for scale in range(moves[move, 1], moves[move, 2]):
                        own *= scale_factors[scale, value[scale_signals[scale]]]
                    total += own
                    rates[move] = total
                if rate[node] > 0:
                    left[node] = (due[node] - now) * rate[node]
                rate[node] = total
                due[node] = now + left[node] / total if total > 0 else np.inf
                place, best, time = node + leaves, node, due[node]
                while place > 1:
                    other = soonest[place ^ 1]
                    best = other if due[other] < time else best
                    time = min(time, due[other])
                    place >>= 1
                    soonest[place] = best
            node = soonest[1]
            now = due[node]
            if now > horizon and not ended:
                ended = True
                for watch in range(len(watches)):
                    if value[watches[watch, 0]]:
                        tallies[batch, watch, TIME] += horizon - since[watch]
                        tallies[batch, watch, FINAL] += 1
                        if watches[watch, 2]:
                            if logged == len(log):
                                return -2, events, logged
                            log[logged, 0], log[logged, 1], log[logged, 2] = batch, watch, CUT
                            log[logged, 3], log[logged, 4] = since[watch], horizon
                            logged += 1
            if ended and (pending == 0 or now == np.inf):
                for watch in range(len(watches)):
                    if watches[watch, 3] and not seen[watch]:
                        tallies[batch, watch, PASSAGE] = np.inf
                break
            events += 1
            if events - began > most_events:
                return -1, events, logged
            before = state[node]
            move, last = state_moves[before], state_moves[before + 1] - 1
            if move < last:
                pick = uniform(streams, node) * rate[node]
                while move < last and rates[move] <= pick:
                    move += 1
            state[node] = after = moves[move, 0]
            left[node], rate[node] = -math.log(uniform(streams, node)), 0.0
            stales[0], stale[node], waiting = node, True, 1
            # Signals are numbered after their inputs: taking the lowest first settles each once.
            size = flips = 0
            for feed in range(state_feeds[before], state_feeds[before + 1]):
                inputs[feeds[feed]] -= 1
            for feed in range(state_feeds[after], state_feeds[after + 1]):
                inputs[feeds[feed]] += 1
            for side in (before, after):
                for feed in range(state_feeds[side], state_feeds[side + 1]):
                    signal = feeds[feed]
                    if not queued[signal]:
                        queued[signal], queue[size] = True, signal
                        size += 1
            while size:
                lowest = size - 1
                for position in range(size - 1):
                    lowest = position if queue[position] < queue[lowest] else lowest
                signal, size = queue[lowest], size - 1
                queue[lowest], queued[signal] = queue[size], False
                change = truths[signals[signal, 0] + inputs[signal]] - value[signal]
                if change:
                    value[signal] += change
                    flipped[flips] = signal
                    flips += 1
                    for link in range(signals[signal, 1], signals[signal, 2]):
                        gate = links[link]
                        inputs[gate] += change
                        if not queued[gate]:
                            queued[gate], queue[size] = True, gate
                            size += 1
            for position in range(flips):
                signal = flipped[position]
                for link in range(signals[signal, 2], signals[signal, 3]):
                    if not stale[links[link]]:
                        stale[links[link]], stales[waiting] = True, links[link]
                        waiting += 1
                for link in range(signals[signal, 3], signals[signal + 1, 1]):
                    watch = links[link]
                    if value[signal]:
                        since[watch] = now
                        tallies[batch, watch, STAYS] += not ended
                        if not seen[watch]:
                            seen[watch] = True
                            pending -= watches[watch, 3]
                            tallies[batch, watch, REACHED] += not ended
                            tallies[batch, watch, PASSAGE] += now
                    elif not ended:
                        hit = value[watches[watch, 1]]
                        tallies[batch, watch, TIME] += now - since[watch]
                        tallies[batch, watch, EXITS] += hit
                        if watches[watch, 2]:
                            if logged == len(log):
                                return -2, events, logged
                            log[logged, 0], log[logged, 1], log[logged, 2] = batch, watch, hit
                            log[logged, 3], log[logged, 4] = since[watch], now
                            logged += 1
        if events > pause or 2 * logged > len(log):
            return index + 1, events, logged
    return len(starts), events, logged
