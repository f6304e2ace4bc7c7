"""Time to failure as the shortest path through a graph of Weibull transitions."""

from ramsopt_plugins.shortest_path.capability import HasDegradationGraph
from ramsopt_plugins.shortest_path.evaluators.distribution_bound import DistributionBound
from ramsopt_plugins.shortest_path.evaluators.lp_bound import LpBound
from ramsopt_plugins.shortest_path.evaluators.path_simulation import PathSimulation
from ramsopt_plugins.shortest_path.evaluators.sample_bound import SampleBound
from ramsopt_plugins.shortest_path.graph import DegradationGraph
from ramsopt_plugins.shortest_path.linear_program import (
    basis_frequencies,
    incidence_matrix,
    lp_bounds,
    solve_lp,
)
from ramsopt_plugins.shortest_path.simulation import Simulation, simulate
from ramsopt_plugins.shortest_path.survival_bounds import LowerBound, UpperBound
from ramsopt_plugins.shortest_path.trees import mean_upper_bound, shortest_route
from ramsopt_plugins.shortest_path.weibull import mean_residual_time

__all__ = [
    "DegradationGraph",
    "DistributionBound",
    "HasDegradationGraph",
    "LowerBound",
    "LpBound",
    "PathSimulation",
    "SampleBound",
    "Simulation",
    "UpperBound",
    "basis_frequencies",
    "incidence_matrix",
    "lp_bounds",
    "mean_residual_time",
    "mean_upper_bound",
    "shortest_route",
    "simulate",
    "solve_lp",
]
