"""The designs that are hardest to solve, by which the evaluators choose their method."""

import math
from typing import Any

from ramsopt_problems.system_design.choices import Choice, Value, as_number
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.network.system_network import NetworkComponent, SystemNetwork
from ramsopt_problems.system_design.system import Design

_HARDER_WHEN_SMALL = ("required", "dormancy", "replace_at", "repair_spread", "size")


def hardest_designs(network: SystemNetwork) -> list[Design]:
    """The baseline, and the designs with each component at its hardest and each crew smallest."""
    system = network.system
    baseline = system.baseline
    varied = [each for each in network.components if each.is_copies and each.alternatives]
    at_hardest = baseline | {choice.key: _hardest_value(choice) for choice in system.choices}
    designs: list[Design] = [baseline]
    # The variant that is hardest alone need not be the one that waits for a shared crew.
    for crews_first in (False, True):
        labels = {each.name: _hardest_alternative(each, at_hardest, crews_first) for each in varied}
        design = at_hardest | labels
        if design not in designs:
            designs.append(design)
    return designs


def _hardest_value(choice: Choice) -> Value:
    values = choice.landmarks
    if choice.column == "shape":
        return max(values, key=lambda shape: abs(math.log(as_number(shape))))
    if choice.column in _HARDER_WHEN_SMALL:
        return min(values, key=as_number)
    finite = [value for value in values if not isinstance(value, str)]
    return max(finite or values)


def _hardest_alternative(
    component: NetworkComponent, design: dict[str, Any], crews_first: bool
) -> str:
    own = {key: design[key] for key in component.keys}

    def hardness(label: str) -> tuple[float, ...]:
        figures = component.figures(own | {component.name: label})
        return (crews_first and bool(figures.crew), *_hardness(figures))

    return max(component.alternatives, key=hardness)


def _hardness(figures: Figures) -> tuple[float, ...]:
    """A greater key is harder to solve exactly."""
    has_clock = (
        figures.value("shape") != 1
        or figures.value("repair_spread") < math.inf
        or figures.value("replace_at") < math.inf
    )
    waits = bool(figures.lead_time or figures.crew)
    is_dormant = figures.value("dormancy") != 1 and figures.needed < figures.copies
    is_coupled = is_dormant or bool(figures.common_cause and figures.copies > 1)
    # Any two of the three together may need simulation.
    return has_clock + waits + is_coupled, has_clock, figures.copies, figures.value("spares")
