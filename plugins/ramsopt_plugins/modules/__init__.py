"""The optimizer `modules`, for problems that split into independent modules."""

from ramsopt_plugins.modules.capability import (
    Cheapest,
    Decomposition,
    HasModules,
    Least,
    Module,
    Parallel,
    Product,
    Ratio,
    Series,
    Sum,
)
from ramsopt_plugins.modules.optimizer import Modules

__all__ = [
    "Cheapest",
    "Decomposition",
    "HasModules",
    "Least",
    "Module",
    "Modules",
    "Parallel",
    "Product",
    "Ratio",
    "Series",
    "Sum",
]
