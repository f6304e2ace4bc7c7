"""The designs that are hardest to solve, by which the evaluators choose their method."""

import math
from collections.abc import Callable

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
    # The variant that is hardest alone need not be the hardest beside a shared crew or a stress.
    for trait in (_complications, _has_crew, _has_clock):
        labels = {each.name: _hardest_alternative(each, at_hardest, trait) for each in varied}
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
    component: NetworkComponent, design: Design, trait: Callable[[Figures], int]
) -> str:
    """Of the alternatives with the most of the `trait`."""
    own = {key: design[key] for key in component.keys}

    def hardness(label: str) -> tuple[float, ...]:
        figures = component.figures(own | {component.name: label})
        return trait(figures), _complications(figures), figures.copies, figures.value("spares")

    return max(component.alternatives, key=hardness)


def _has_crew(figures: Figures) -> bool:
    return bool(figures.crew)


def _has_clock(figures: Figures) -> bool:
    """Whether some time is not exponential."""
    return (
        figures.value("shape") != 1
        or figures.value("repair_spread") < math.inf
        or figures.value("replace_at") < math.inf
    )


def _complications(figures: Figures) -> int:
    """How many it has of three things, any two of which together may need simulation."""
    waits = bool(figures.lead_time or figures.crew)
    is_dormant = figures.value("dormancy") != 1 and figures.needed < figures.copies
    is_coupled = is_dormant or bool(figures.common_cause and figures.copies > 1)
    return _has_clock(figures) + waits + is_coupled
