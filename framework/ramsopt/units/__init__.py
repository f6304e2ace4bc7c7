"""Units of time, rate and money as engineers write them, and the study's own units."""

from ramsopt.units.option import WithUnit
from ramsopt.units.parsing import Dimension
from ramsopt.units.study_units import Units

__all__ = ["Dimension", "Units", "WithUnit"]
