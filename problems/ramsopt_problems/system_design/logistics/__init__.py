"""What a logistician needs to know of the recommended design, in a study with support figures.

`report.py` is the entry. It joins these parts, each of which is an `Explanation` with no summary:

- `plan.py`: what to buy, stock and replace, and what the cost is made of.
- `waits.py`: why components are down, how often a shelf is empty, and how busy the crews are.
- `timeline.py`: availability through time, and the chance that one year misses its limit.
- `methods.py`: which metrics are exact and which are simulated.

The first two describe their figures as measures, which `figure_set.py` solves all at once.
"""

from ramsopt_problems.system_design.logistics.report import merged, with_logistics

__all__ = ["merged", "with_logistics"]
