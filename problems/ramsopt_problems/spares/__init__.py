"""The problem `spares`: Sherbrooke's model of repairable parts, with exact pipelines."""

from ramsopt_problems.spares.problem import Spares

__all__ = ["Spares"]
