"""Reads the tables of tasks and concerns, and the mission time, and applies the progress."""

from ramsopt_problems.growth.inputs.progress import apply_progress
from ramsopt_problems.growth.inputs.tables import Inputs, read_inputs

__all__ = ["Inputs", "apply_progress", "read_inputs"]
