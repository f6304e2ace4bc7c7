import random

import pytest

from ramsopt import InputError
from ramsopt_plugins.ctbn import Network, Probability, Reached, TimeToReach
from ramsopt_plugins.fault_tree import read_fault_tree, translate


@pytest.fixture
def solve(write):
    """The unavailability, unreliability or mttf of a file's top event."""

    def solve(content, metric="unavailability", at=1.0, top=None):
        tree = read_fault_tree(write("tree", content))
        top = top or tree.tops[0]
        kind = {"unavailability": Probability, "unreliability": Reached, "mttf": TimeToReach}[
            metric
        ]
        network = Network(translate(tree, [top]).parts)
        if network.why_simulated(kind(top)):
            return network.simulate({metric: kind(top)}, at, runs=100).values[metric]
        return network.solve({metric: kind(top)}, at)[metric]

    return solve


def damaged(text, rng, pieces):
    """The text with random cuts, and with pieces of itself and of `pieces` put in."""
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        lines = text.split("\n")
        line, size = rng.randrange(len(lines)), rng.choice([1, 3, 30])
        quoted = text.split('"')
        quoted[(rng.randrange(len(quoted)) | 1) % len(quoted)] = rng.choice(quoted[1::2] + pieces)
        text = rng.choice(
            [
                text[:at] + text[at + size :],
                text[:at] + rng.choice(pieces) + text[at:],
                text[:at] + text[other : other + size] + text[at:],
                "\n".join(lines[:line] + lines[line + 1 :]),
                "\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
                '"'.join(quoted),
                '"'.join(quoted),
            ]
        )
    content = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if content and rng.random() < 0.05:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


@pytest.fixture
def fuzz(solve):
    """How many of `count` damaged files give a probability. The rest must be refused by name."""

    def fuzz(text, pieces, count):
        values, errors = [], []
        for seed in range(count):
            try:
                values.append(solve(damaged(text, random.Random(seed), pieces)))
            except InputError as error:
                errors.append(str(error))
        assert all(0 <= value <= 1 + 1e-9 for value in values)
        assert all("tree" in error or "at the time" in error for error in errors)
        return len(values)

    return fuzz
