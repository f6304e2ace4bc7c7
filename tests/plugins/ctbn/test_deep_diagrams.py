"""A diagram's depth is not limited by the stack, which on Windows is small."""

import pytest

SCRIPT = """
import threading
from ramsopt_plugins.ctbn.exact.bdd import build_bdd
from ramsopt_plugins.ctbn.exact.logic import Gate
from ramsopt_plugins.ctbn.model.signals import Signals

def build():
    signals = Signals()
    *many, last = variables = [signals.state(f"x{{number}}", [1]) for number in range({count})]
    any_of_many = signals.combine("at_least", many, 1)
    root = signals.all([any_of_many, last])
    # To put `last` at the bottom, the library has to go down through all the others.
    gates = {{any_of_many: Gate("or", many), root: Gate("and", [any_of_many, last])}}
    _, bdd = build_bdd(root, gates, dict(zip(variables, variables)))
    print(len(bdd.variables))

threading.stack_size(2**18)
threading.Thread(target=build).start()
"""


@pytest.mark.parametrize("count", [1000, 30_000])
def test_a_deep_diagram_on_a_small_stack(python, count):
    ran = python("-c", SCRIPT.format(count=count))
    # A node for each variable, and the two ends.
    assert (ran.code, ran.out, ran.err) == (0, f"{count + 2}\n", "")
