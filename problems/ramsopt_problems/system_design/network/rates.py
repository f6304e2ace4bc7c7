"""A component's rates, as a base rate and the factors that multiply it.

    failure rate = listed rate * duty * the factor of each active stress * the alternative's factor
    repair rate  = listed rate * the alternative's factor

Each factor has a condition, so that one node serves every alternative and every stress. The node
of a component that becomes `Copies` has only the stresses, since each design replaces its figures.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ramsopt_plugins.ctbn import Condition
from ramsopt_problems.system_design.figures import Alternative
from ramsopt_problems.system_design.options import Stress
from ramsopt_problems.system_design.system import Component, control_name

Factors = list[tuple[Condition, float]]
"""Each multiplies a rate while its condition holds."""


class Rate(NamedTuple):
    base: float
    factors: Factors


def rate_factors(
    name: str, stresses: Sequence[Stress], alternatives: Mapping[str, Alternative]
) -> tuple[Factors, Factors]:
    """The factors on a component's failure rates, and those on its repair rates."""
    failure_factors: Factors = [
        (stress.when, stress.failure_factor) for stress in stresses if name in stress.affects
    ]
    repair_factors: Factors = []
    for label, alternative in alternatives.items():
        failure_factors.append(({control_name(name): label}, alternative.failure_factor))
        repair_factors.append(({control_name(name): label}, alternative.repair_factor))
    return failure_factors, repair_factors


def two_state_rates(component: Component, stresses: Sequence[Stress]) -> tuple[Rate, Rate]:
    """The failure rate and the repair rate of one copy that is either up or down."""
    if component.needs_copies:
        return _stand_in_rates(component, stresses)
    failure_rate = component.listed.calendar_failure_rate
    repair_rate = component.listed.repair_rate or 0
    alternatives = component.alternatives
    variants = component.variants
    outright = {
        figure for alternative in alternatives.values() for figure in alternative.outright.stated()
    }
    # A rate given outright is a factor on a rate of 1, since no factor could raise a rate of 0.
    if outright & {"failure_rate", "duty"}:
        failure_rate = 1
        alternatives = {
            label: alternative._replace(failure_factor=variants[label].calendar_failure_rate)
            for label, alternative in alternatives.items()
        }
    if "repair_rate" in outright:
        repair_rate = 1
        alternatives = {
            label: alternative._replace(repair_factor=variants[label].repair_rate or 0)
            for label, alternative in alternatives.items()
        }
    failure_factors, repair_factors = rate_factors(component.name, stresses, alternatives)
    return Rate(failure_rate, failure_factors), Rate(repair_rate, repair_factors)


def _stand_in_rates(component: Component, stresses: Sequence[Stress]) -> tuple[Rate, Rate]:
    """Rates of 1 and 0, which say only whether a copy can go down and come up in any design."""
    variants = component.variants.values()
    can_fail = component.has_support or any(figures.failure_rate for figures in variants)
    can_return = component.is_repairable or min(component.values("replace_at")) < math.inf
    stress_factors, _ = rate_factors(component.name, stresses, {})
    return Rate(float(can_fail), stress_factors), Rate(float(can_return), [])
