"""Turns a `System` into one continuous time Bayesian network (CTBN), which serves every design.

Each gate is an instant function of its inputs. A component with alternatives has a control node,
and a design sets the state of each control. A plain component is a node whose rates depend on that
control. One with a quantity, a support figure or a choice is a `Copies` part, which each design
replaces, as it does each crew whose size is chosen.

`build.py` is the entry, and `system_network.py` defines its outcome. The parts come from
`nodes.py`, or from `fault_tree.py` for basic events. Both take their rates from `rates.py`.
`cases.py` finds the designs that are hardest to solve.
"""

from ramsopt_problems.system_design.network.build import build_network
from ramsopt_problems.system_design.network.cases import hardest_designs
from ramsopt_problems.system_design.network.system_network import NetworkComponent, SystemNetwork

__all__ = ["NetworkComponent", "SystemNetwork", "build_network", "hardest_designs"]
