"""Splits a system into independent modules, for the optimizer `modules`.

`coupling.py` finds the parts that influence each other, and `blocks.py` cuts the gates into
series and parallel blocks that share none of them. `decomposition.py` solves each block's options.
"""

from ramsopt_problems.system_design.modules.decomposition import decompose, why_not_modular

__all__ = ["decompose", "why_not_modular"]
