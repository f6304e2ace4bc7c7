"""The optimizer `modules`, for problems that split into independent modules."""

from ramsopt_plugins.modules.capability import (
    Cheapest,
    Decomposition,
    HasModules,
    Module,
    Parallel,
    Product,
    Ratio,
    Series,
    Sum,
)

__all__ = [
    "Cheapest",
    "Decomposition",
    "HasModules",
    "Module",
    "Parallel",
    "Product",
    "Ratio",
    "Series",
    "Sum",
]
