"""Notes on support figures that are missing, idle or implausible, or that overload a crew."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from ramsopt import list_names
from ramsopt_problems.system_design.choices import as_number
from ramsopt_problems.system_design.crew_load import overload_notes
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.system import MOST_NAMES, Component, System, gate_input_names

_Test = Callable[[Component], bool]
_UNPRICED = {"mtbf", "failure_rate", "scale", "mttr", "repair_rate", "lead_time"}
_EARLIEST_USUAL_AGE = 0.01
"""Of a planned replacement, as a share of the mean life."""


def support_notes(network: SystemNetwork) -> Iterator[str]:
    system = network.system
    yield from _missing_totals(system)
    if not system.has_support:
        return
    components = [component for component in network.components if component.has_support]
    yield from _missing_figures(components)
    yield from _doubtful_figures(components)
    yield from _planned_work_in_parallel(network)
    yield from _crews(network)


def _names(components: Sequence[Component], test: _Test) -> str:
    return list_names([each.name for each in components if test(each)], MOST_NAMES)


def _is_replaced(component: Component) -> bool:
    return min(component.values("replace_at")) < math.inf


def _missing_totals(system: System) -> Iterator[str]:
    for name in system.totals:
        lacking = [
            component.name
            for component in (*system.two_state_components, *system.multi_state_components)
            if any(name not in dict(figures.totals) for figures in component.variants.values())
        ]
        if lacking:
            yield f"No {name} is given for {list_names(lacking, MOST_NAMES)}, so it counts as 0."


def _missing_figures(components: Sequence[Component]) -> Iterator[str]:
    uses = (
        ("spare_cost", "spares", lambda value: value > 0),
        ("preventive_time", "replace_at", math.isfinite),
        ("preventive_cost", "replace_at", math.isfinite),
    )
    for figure, user, is_in_use in uses:
        lacking = [
            component.name
            for component in components
            if any(
                getattr(variant, figure) is None
                and any(map(is_in_use, component.values_in(variant, user)))
                for variant in component.variants.values()
            )
        ]
        if lacking:
            yield f"No {figure} is given for {list_names(lacking, MOST_NAMES)}, so it is 0."


def _has_idle_dormancy(component: Component) -> bool:
    has_standby = min(component.values("required")) < max(component.values("quantity"))
    return component.values("dormancy") != {1} and not has_standby


def _has_idle_common_cause(component: Component) -> bool:
    return any(component.values("common_cause")) and max(component.values("quantity")) <= 1


def _has_idle_preventive_figures(component: Component) -> bool:
    figures = component.values("preventive_time") | component.values("preventive_cost")
    return any(figures) and not _is_replaced(component)


def _has_idle_spare_cost(component: Component) -> bool:
    return any(component.values("spare_cost")) and not any(component.values("lead_time"))


def _has_idle_stock(component: Component) -> bool:
    return any(component.values("lead_time")) and not component.is_repairable


def _is_replaced_in_vain(component: Component) -> bool:
    can_wear_out = max(component.values("shape")) > 1
    return _is_replaced(component) and not can_wear_out


def _is_replaced_very_early(component: Component) -> bool:
    rates = [figures.calendar_failure_rate for figures in component.variants.values()]
    return 0 < min(component.values("replace_at")) * max(rates) < _EARLIEST_USUAL_AGE


def _loses_redundancy_to_planned_work(component: Component) -> bool:
    has_standby = min(component.values("required")) < max(component.values("quantity"))
    return has_standby and _is_replaced(component) and any(component.values("preventive_time"))


def _keeps_the_listed_spare_cost(component: Component) -> bool:
    """Whether an alternative has a price of its own, but the spare of the part as listed."""
    listed = component.listed
    return bool(listed.spare_cost) and any(
        figures.spare_cost == listed.spare_cost
        and figures.production_cost != listed.production_cost
        for figures in component.variants.values()
    )


def _has_a_free_choice(component: Component) -> bool:
    return not _UNPRICED.isdisjoint(component.choices)


_DOUBTS: tuple[tuple[_Test, str], ...] = (
    (
        _has_idle_dormancy,
        "The dormancy of {} has no effect: only copies beyond the number required wait.",
    ),
    (
        _has_idle_common_cause,
        "The common_cause of {} has no effect: it joins the copies of one row, and there is only "
        "one.",
    ),
    (
        _has_idle_preventive_figures,
        "With no replace_at, the preventive_time and preventive_cost of {} have no effect.",
    ),
    (_has_idle_spare_cost, "With no spares and lead_time, the spare_cost of {} has no effect."),
    (_has_idle_stock, "No spare is ever fitted to {}, since there is no repair. Give an mttr."),
    (
        _is_replaced_in_vain,
        "A planned replacement of {} cannot prevent failures, since the shape is not above 1.",
    ),
    (
        _loses_redundancy_to_planned_work,
        "The copies of {} start new together, so their planned replacements fall due together, and "
        "take the component down although it has redundancy. That counts against replacing. If "
        "you would do the work while another copy runs, give a preventive_time of 0.",
    ),
    (
        _keeps_the_listed_spare_cost,
        "An alternative for {} has another production_cost, but its spares keep the listed "
        "spare_cost. If they cost more or less too, give the alternatives a column spare_cost.",
    ),
    (
        _has_a_free_choice,
        "A better life, repair time or lead time for {} is chosen at no price. To price each "
        "option, list them as alternatives.",
    ),
    (
        _is_replaced_very_early,
        "The replace_at of {} is under 1% of the mean life. If it is in another unit, say so, as "
        "in 'replace_at (months)'.",
    ),
)


def _doubtful_figures(components: Sequence[Component]) -> Iterator[str]:
    for test, sentence in _DOUBTS:
        names = _names(components, test)
        if names:
            yield sentence.format(names)


def _planned_work_in_parallel(network: SystemNetwork) -> Iterator[str]:
    """Like copies, two rows that back each other up and have one age go down together."""
    by_name = network.components_by_name
    for name, gate in network.system.options.gates.items():
        inputs = [by_name[each] for each in gate_input_names(gate) if each in by_name]
        ages = Counter(
            age
            for component in inputs
            if any(component.values("preventive_time"))
            for age in component.values("replace_at") - {math.inf}
        )
        if not gate.any and max(ages.values(), default=0) > 1:
            yield (
                f"Inputs of {name} have the same replace_at, so their planned replacements fall "
                "due together. If you would stagger them, give them different ages."
            )


def _crews(network: SystemNetwork) -> Iterator[str]:
    system = network.system
    in_use = {name for component in network.components for name in component.crews}
    for crew in system.crews:
        if crew.name not in in_use:
            yield f"No component has {crew.name} as its crew, so that crew has no work."
    unpriced = [crew.name for crew in system.crews if crew.member_cost is None]
    if unpriced:
        yield f"No cost is given for the crew {list_names(unpriced, MOST_NAMES)}, so it is 0."
    largest = {
        crew.choice.key: max(crew.choice.landmarks, key=as_number)
        for crew in system.crews
        if crew.choice
    }
    which_design = " with the baseline design" if system.has_decisions else ""
    yield from overload_notes(network, system.baseline | largest, which_design).values()
