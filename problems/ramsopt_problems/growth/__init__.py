"""The problem `reliability-growth`, after Wilson, Henderson and Quigley (2017)."""

from ramsopt_problems.growth.evaluator import NormalApproximation
from ramsopt_problems.growth.optimizer import SerialFirst
from ramsopt_problems.growth.problem import ReliabilityGrowth

__all__ = ["NormalApproximation", "ReliabilityGrowth", "SerialFirst"]
