"""The problem `system-design`, after Perreault, Thornton and Sheppard (2016).

A study passes through five stages, and `problem.py` calls them in this order:

1. `inputs/` reads the options, the tables and any fault tree. It checks every figure and name.
2. `system.py` holds the outcome: components, their `figures.py`, their alternatives, the crews,
   and the `choices.py` that are left open.
3. `network/` turns the system into one continuous time Bayesian network (CTBN) for all designs.
4. `metrics.py` and `costs.py` say what to measure on that network. An evaluator of the plugin
   `ctbn` solves it.
5. `explanation.py` describes the recommended design, with `wording.py`, `choice_wording.py`,
   `importance.py` and `charts.py`. `logistics/` adds its stocks, crews and causes of downtime.

`plausibility.py` adds notes on figures that are allowed, but that look like slips.
`support_notes.py` does so for support figures, with `crew_load.py`.
"""

from ramsopt_problems.system_design.problem import SystemDesign

__all__ = ["SystemDesign"]
