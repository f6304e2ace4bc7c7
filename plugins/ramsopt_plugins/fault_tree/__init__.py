"""Fault trees: readers of Open-PSA and Galileo files, and their translation into a CTBN."""

from ramsopt_plugins.fault_tree.dynamic.single_points import single_points
from ramsopt_plugins.fault_tree.reading import read_fault_tree
from ramsopt_plugins.fault_tree.translation import Translation, translate
from ramsopt_plugins.fault_tree.tree import Event, FaultTree

__all__ = ["Event", "FaultTree", "Translation", "read_fault_tree", "single_points", "translate"]
