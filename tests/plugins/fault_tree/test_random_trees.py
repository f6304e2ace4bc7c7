"""Random dynamic trees, against a chain that is built one state at a time, and against Storm."""

import collections
import contextlib
import functools
import itertools
import math
import random
from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from ramsopt import InputError
from ramsopt_plugins.fault_tree.dynamic import partition


def random_tree(seed, size=7, repairs=False, for_storm=False):
    """Gates from the bottom up, events, dependencies and restrictions. Spares do not overlap."""
    rng, gates, events = random.Random(seed), {}, {}
    # Storm reads the exclusive gates as inclusive ones.
    priority = ["pand", "por"] if for_storm else ["pand", "por", "pand-excl", "por-excl"]

    def event():
        name = f"e{len(events)}"
        events[name] = {"lambda": rng.choice([0.5, 1, 1, 2]), "dorm": rng.choice([0, 0.4, 0.4, 1])}
        if not for_storm and rng.random() < 0.1:
            events[name] = {"prob": 0.3}
        elif rng.random() < 0.1 and (events[name]["dorm"] == 1 or not for_storm):
            events[name]["phases"] = 2
        if repairs and rng.random() < 0.6:
            events[name]["repair"] = rng.choice([1, 3])
        return name

    def gate(kind, inputs):
        gates[name := f"g{len(gates)}"] = (kind, inputs)
        return name

    def branch(depth, seen, pool):
        if not depth or len(events) >= size - 1 or rng.random() < 0.2:
            seen.append(rng.choice(seen) if seen and rng.random() < 0.3 else event())
            return seen[-1]
        kind = rng.choice(["and", "or", "vot2", *rng.sample(priority, 2), "wsp", "wsp", "wsp"])
        if kind == "wsp":
            primary = branch(rng.randrange(depth), [], [])
            if not pool or rng.random() < 0.3:
                pool.append(branch(rng.randrange(depth), [], []))
            return gate(kind, [primary, *rng.sample(pool, rng.randint(1, len(pool)))])
        inputs = list({branch(depth - 1, seen, pool): 0 for _ in range(rng.choice([2, 2, 3]))})
        seen.append(gate(kind if len(inputs) > 1 else "or", inputs))
        return seen[-1]

    seen, pool = [], []
    inputs = list({branch(depth, seen, pool): 0 for depth in (2, 2, 1)})
    gate(
        rng.choice(["and", "or", "or", rng.choice(priority), "vot2"]) if len(inputs) > 1 else "or",
        inputs,
    )
    dependencies = []
    for _ in range(rng.choice([0, 0, 1, 2])):
        victims = rng.sample(list(events), min(len(events), rng.choice([1, 2])))
        trigger = rng.choice([*events, *seen, None])
        trigger = trigger if trigger and trigger not in victims else event()
        dependencies.append((trigger, victims, rng.choice([1, 0.4])))
    restrictions = []
    for _ in range(rng.choice([0, 1, 1, 2])):
        names = list(dict.fromkeys([*events, *seen]))
        inputs = rng.sample(names, min(len(names), rng.choice([2, 2, 3])))
        restrictions.append((rng.choice(["seq", "mutex"]), inputs))
    for _, victims, _ in dependencies if for_storm else []:
        for name in victims:  # In Storm, a trigger would wait for all phases but the last.
            events[name].pop("phases", None)
    return gates, events, dependencies, restrictions


def galileo(gates, events, dependencies, restrictions):
    lines = [f"toplevel {list(gates)[-1]}"]
    lines += [f"{name} {kind} {' '.join(inputs)}" for name, (kind, inputs) in gates.items()]
    for i, (trigger, victims, chance) in enumerate(dependencies):
        lines += [
            f"f{i} {'fdep' if chance == 1 else f'pdep={chance}'} {trigger} {' '.join(victims)}"
        ]
    lines += [f"r{i} {kind} {' '.join(inputs)}" for i, (kind, inputs) in enumerate(restrictions)]
    lines += [f"{n} " + " ".join(f"{k}={v}" for k, v in own.items()) for n, own in events.items()]
    return ";\n".join(lines) + ";\n"


class State(NamedTuple):
    wear: tuple = ()  # Each event, once for each of its phases that has passed.
    forced: frozenset = frozenset()
    draws: frozenset = (
        frozenset()
    )  # (dependency, whether it took effect), while its trigger is down.
    history: tuple = ()  # The sets of inputs of `pand` gates that are down, oldest first.
    used: tuple = ()
    down: frozenset = frozenset()


def brute_force(gates, events, dependencies, restrictions):
    """Unavailability and unreliability at time 1."""
    top = list(gates)[-1]
    ordered = {one for kind, inputs in gates.values() if "pand" in kind for one in inputs}

    def below(names):
        return set(names).union(*(below(gates[name][1]) for name in names if name in gates))

    restricted = below([n for kind, names in restrictions for n in names[kind == "seq" :]])
    waiting = {name for name in restricted & set(events) if "prob" in events[name]}

    def worn_out(state):
        return {name for name in events if state.wear.count(name) == events[name].get("phases", 1)}

    def instant(state):
        """The state with its gates brought up to date."""
        used = dict(state.used)
        down = worn_out(state) - waiting | state.forced

        def age(name):
            return next((i for i, s in enumerate(state.history) if name in s), len(state.history))

        for name, (kind, inputs) in gates.items():
            count = sum(one in down for one in inputs)
            if kind == "wsp":
                taken = {one for gate, one in used.items() if gate != name}
                used[name] = next((one for one in inputs if one not in down | taken), None)
                failed = used[name] is None
            elif "por" in kind:
                others = set(inputs[1:]) & (down & state.down if kind == "por" else down)
                is_first = inputs[0] not in state.down and not others
                failed = inputs[0] in down and (is_first or name in state.down)
            else:
                failed = count >= {"or": 1, "vot2": 2}.get(kind, len(inputs))
                failed &= "pand" not in kind or sorted(inputs, key=age) == inputs
                failed &= kind != "pand-excl" or len(set(map(age, inputs))) == len(inputs)
            down |= {name} if failed else set()
        history = [*(s & down for s in state.history), frozenset(down & ordered - state.down)]
        history = tuple(filter(None, history))
        return state._replace(history=history, used=tuple(used.items()), down=frozenset(down))

    def is_allowed(state):
        down = instant(state).down
        return not any(
            not (state.down if name in events else down).issuperset(names[:i])
            if kind == "seq"
            else len(down & set(names)) > 1
            for kind, names in restrictions
            for i, name in enumerate(names)
            if name in down - state.down
        )

    def settle(before, share):
        """The states that follow, with their shares. A `pdep` is drawn when its trigger fails."""
        state = instant(before)
        fired = [i for i, (cause, _, _) in enumerate(dependencies) if cause in state.down]
        draws = {i: has_effect for i, has_effect in state.draws if i in fired}
        new = [i for i in fired if i not in draws]
        for effects in itertools.product([True, False], repeat=len(new)):
            chances = [dependencies[i][2] for i in new]
            chance = math.prod(p if e else 1 - p for p, e in zip(chances, effects, strict=True))
            drawn = draws | dict(zip(new, effects, strict=True))
            due = {v for i in fired if drawn[i] for v in dependencies[i][1]}
            due |= worn_out(state) & waiting
            forced = frozenset(due - restricted | due & state.forced)
            after = state._replace(forced=forced, draws=frozenset(drawn.items()))
            if after == before:
                trials = (after._replace(forced=forced | {n}) for n in events if n in due - forced)
                after = next(filter(is_allowed, trials), after)
            if chance:
                yield from [(after, share)] if after == before else settle(after, share * chance)

    def awake(name, used, down):
        kind, inputs = gates.get(name, ("", []))
        if kind == "wsp":
            place = inputs.index(used[name]) if used[name] else len(inputs)
            inputs = [one for one in inputs[:place] if one in down] + inputs[place : place + 1]
        return {name}.union(*(awake(one, used, down) for one in inputs))

    below_top = functools.reduce(set.union, (set(inputs) for _, inputs in gates.values()))
    primaries = {name: inputs[0] for name, (kind, inputs) in gates.items() if kind == "wsp"}
    constant, start = [name for name in events if "prob" in events[name]], collections.Counter()
    for failed in itertools.product([0, 1], repeat=len(constant)):
        state = State(
            tuple(sorted(itertools.compress(constant, failed))), used=(*primaries.items(),)
        )
        for after, share in settle(state, math.prod(0.3 if one else 0.7 for one in failed)):
            start[after] += share
    states, moves = list(start), []
    numbers = {state: i for i, state in enumerate(states)}
    for state in states:
        roots = {*gates, *events} - below_top
        active = set().union(*(awake(n, dict(state.used), state.down) for n in roots))
        for name, figures in events.items():
            rate = figures.get("lambda", 0) * (1 if name in active else figures.get("dorm", 1))
            wear = [*state.wear, name]
            if name in worn_out(state):
                rate, wear = figures.get("repair", 0), [one for one in wear if one != name]
            changed = state._replace(wear=tuple(sorted(wear)))
            for after, flow in settle(changed, rate) if rate and is_allowed(changed) else []:
                if numbers.setdefault(after, len(states)) == len(states):
                    states.append(after)
                moves += [(flow, numbers[after], numbers[state]), (-flow, *[numbers[state]] * 2)]
    rates, rows, columns = zip(*moves or [(0.0, 0, 0)], strict=True)
    flows = sparse.csr_array((np.array(rates, float), (rows, columns)), shape=[len(states)] * 2)
    first = np.array([start.get(state, 0.0) for state in states])
    failed = np.array([top in state.down for state in states], float)
    stopping = flows @ sparse.diags_array(1 - failed)
    return [float(expm_multiply(matrix, first) @ failed) for matrix in (flows, stopping)]


@pytest.fixture(params=["in full", "merged"])
def merging(request, monkeypatch):
    if request.param == "merged":
        monkeypatch.setattr(partition, "MOST_STATES_IN_FULL", 0)
        monkeypatch.setattr(partition, "_MOST_PLAIN_EVENTS", 0)


@functools.cache
def expected(seed, repairs):
    return brute_force(*random_tree(seed, 4, repairs))


@pytest.mark.parametrize("repairs", [False, True])
def test_random_trees_agree_with_brute_force(solve, merging, repairs):
    seeds = [*range(30), 1223]  # The last repairs an early input of a long sequence.
    compared = 0
    for seed in seeds:
        text = galileo(*random_tree(seed, 4, repairs))
        try:
            found = [solve(text, metric) for metric in ("unavailability", "unreliability")]
        except InputError as error:
            if repairs and "can fail its own trigger" in str(error):
                continue
            raise
        assert found == pytest.approx(expected(seed, repairs), rel=1e-8, abs=1e-14), text
        compared += 1
    assert compared > len(seeds) / 2


@pytest.mark.filterwarnings("ignore")
def test_random_trees_agree_with_storm(solve, write, merging):
    seeds = range(100, 130)
    stormpy = pytest.importorskip("stormpy")
    dft = pytest.importorskip("stormpy.dft")
    asked = stormpy.parse_properties('Pmin=? [F<=1 "failed"]; Pmax=? [F<=1 "failed"]')
    ranges = {}
    for seed in seeds:
        gates, events, *_ = tree = random_tree(seed, 5, for_storm=True)
        text = galileo(*tree)
        # Unless every event is relevant, Storm can drop a dependency that still matters.
        relevant = dft.compute_relevant_events(asked, additional_relevant_names=[*gates, *events])
        theirs = dft.prepare_for_analysis(dft.load_dft_galileo_file(str(write("storm.dft", text))))
        # Storm fails on a few trees, with "Cannot build empty submatrix".
        with contextlib.suppress(RuntimeError):
            # It leaves the order of simultaneous failures open, and so gives a range.
            ranges[text] = dft.analyze_dft(theirs, asked, relevant_events=relevant)
    assert len(ranges) > 0.8 * len(seeds)
    for text, (least, most) in ranges.items():
        assert least - 1e-6 <= solve(text, "unreliability") <= most + 1e-6, text
