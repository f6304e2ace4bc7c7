"""The optimizer `surrogate`, and what a surrogate may offer it."""

from ramsopt_plugins.surrogate.capability import HasCharts, HasCorrelation, HasData, HasManyPeaks
from ramsopt_plugins.surrogate.optimizer import SurrogateSearch

__all__ = ["HasCharts", "HasCorrelation", "HasData", "HasManyPeaks", "SurrogateSearch"]
