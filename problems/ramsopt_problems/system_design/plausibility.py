"""Notes on figures that are allowed, but that more likely come from a slip."""

import statistics
from collections.abc import Iterator, Sequence

from ramsopt import InputError, Units, list_names
from ramsopt_problems.system_design.figures import SCALED_BY, Figures
from ramsopt_problems.system_design.options import SystemDesignOptions
from ramsopt_problems.system_design.system import MOST_NAMES, Component

_SHORTEST_LIFE_IN_HOURS = 10
_MOST_FAILURES = 1000
"""Of one copy within the horizon, where the unit of time is not known."""
_FEW_FAILURES = 0.1
"""Of the whole system within the horizon. With more, a short horizon is likely to be meant."""
_FAR_RATIO = 100
"""A ratio beyond this is more often two units than a design."""


def plausibility_notes(
    components: Sequence[Component], options: SystemDesignOptions
) -> Iterator[str]:
    yield from _short_lives(components, options)
    yield from _times_beside_repairs(components, options)
    yield from _far_alternatives(components)
    yield from _free_alternatives(components)
    yield from _baselines(components)
    yield from _quantities(components, options)


def _names(names: Sequence[str]) -> str:
    return list_names(names, MOST_NAMES)


def _short_lives(components: Sequence[Component], options: SystemDesignOptions) -> Iterator[str]:
    highest_rate = _highest_usual_rate(options)
    short_lived = []
    slow_to_repair = []
    for component in components:
        variants = component.variants.values()
        if any((figures.failure_rate or 0) > highest_rate for figures in variants):
            short_lived.append(component.name)
        elif any(_repair_outlasts_life(figures) for figures in variants):
            slow_to_repair.append(component.name)
    if short_lived and options.fault_tree and not options.components:
        yield (
            f"The failure rate is very high for {_names(short_lived)}. Check that the fault tree's "
            "figures are in the horizon's unit of time, and that no rate stands for a life."
        )
    elif short_lived:
        yield (
            f"The failure rate is very high for {_names(short_lived)}. If the figures are FIT, per "
            "million hours, or an MTBF in years, say so in the header, as in 'failure_rate [FIT]'."
        )
    if slow_to_repair:
        yield (
            f"A repair takes longer than the life for {_names(slow_to_repair)}. If the two are in "
            "different units, say so in the headers, as in 'MTBF (years)' and 'MTTR (h)'."
        )


def _repair_outlasts_life(figures: Figures) -> bool:
    if not figures.repair_rate:
        return False
    return figures.calendar_failure_rate > figures.repair_rate


def _highest_usual_rate(options: SystemDesignOptions) -> float:
    if not options.time_unit:
        return max(1, _MOST_FAILURES / options.horizon)
    try:
        return Units(options.time_unit).convert(1 / _SHORTEST_LIFE_IN_HOURS, "rate", "per hour")
    except InputError:
        # A life in cycles or kilometres.
        return 1


def _times_beside_repairs(
    components: Sequence[Component], options: SystemDesignOptions
) -> Iterator[str]:
    listed = [component.listed for component in components]
    repair_times = [1 / figures.repair_rate for figures in listed if figures.repair_rate]
    if not repair_times:
        return
    usual_repair = statistics.median(repair_times)
    total_failure_rate = sum(figures.copies * figures.calendar_failure_rate for figures in listed)
    failures = options.horizon * total_failure_rate
    is_short = options.horizon < usual_repair and 0 < failures < _FEW_FAILURES
    if is_short or options.horizon * _FAR_RATIO < usual_repair:
        yield (
            f"The horizon, {options.horizon:g}, is shorter than a usual repair, "
            f'{usual_repair:.3g}. If it is in another unit, say so, as in horizon = "10 years".'
        )
    threshold = options.repair_threshold
    lowest_plausible = min(repair_times) / _FAR_RATIO
    highest_plausible = max(repair_times) * _FAR_RATIO
    if threshold and not lowest_plausible < threshold < highest_plausible:
        yield (
            f"The repair_threshold, {threshold:g}, is far from a usual repair, {usual_repair:.3g}. "
            'If it is in another unit, say so, as in repair_threshold = "48 hours".'
        )


def _far_alternatives(components: Sequence[Component]) -> Iterator[str]:
    far = []
    for component in components:
        listed = component.listed.stated()
        for label, alternative in component.alternatives.items():
            outright = alternative.outright.stated()
            comparable = [name for name in outright if name in SCALED_BY and listed.get(name)]
            ratios = [outright[name] / listed[name] for name in comparable]
            ratios.append(alternative.cost_factor)
            if any(ratio >= _FAR_RATIO or 0 < ratio < 1 / _FAR_RATIO for ratio in ratios):
                far.append(f"{label} for {component.name}")
    if far:
        yield (
            f"A figure is {_FAR_RATIO} or more times higher or lower than the component's own in "
            f"{_names(far)}. Check that the alternatives are in the same units, and that a factor "
            "is not a percentage."
        )


def _free_alternatives(components: Sequence[Component]) -> Iterator[str]:
    free = [
        f"{label} for {component.name}"
        for component in components
        for label, alternative in component.alternatives.items()
        if component.listed.production_cost and alternative.outright.production_cost == 0
    ]
    if free:
        yield (
            f"The production cost is 0 in {_names(free)}. An alternative's cost replaces the "
            "component's own, and is not added to it."
        )


def _baselines(components: Sequence[Component]) -> Iterator[str]:
    """A component's first alternative is its baseline, which should be the part as listed."""
    absent = []
    later = []
    for component in components:
        if not component.alternatives:
            continue
        alternatives = component.alternatives.values()
        is_as_listed = [
            alternative.changes_nothing(component.listed) for alternative in alternatives
        ]
        if not any(is_as_listed):
            absent.append(component.name)
        elif not is_as_listed[0]:
            later.append(component.name)
    if absent:
        yield (
            f"Every alternative for {_names(absent)} changes its figures, so the part as listed is "
            "not among the choices. To keep it as one, give it a first row with no figures."
        )
    if later:
        yield (
            f"The baseline takes the first alternative for {_names(later)}, although a later one "
            "has the listed figures. To compare with that one, move it to the top."
        )


def _quantities(components: Sequence[Component], options: SystemDesignOptions) -> Iterator[str]:
    # Where a quantity is chosen, 0 is meant.
    listed = [component for component in components if "quantity" not in component.choices]
    absent = [component.name for component in listed if 0 in component.values("quantity")]
    if absent:
        yield (
            f"A component with a quantity of 0 is always down: {_names(absent)}. "
            "If it is only not fitted, take it out of the gates."
        )
    varied = [
        component.name
        for component in listed
        if len(component.values("quantity")) > 1
        and all(figures.needed == figures.copies for figures in component.variants.values())
    ]
    if varied:
        yield (
            f"The alternatives change the quantity of {_names(varied)}. Every copy is needed, so "
            "more copies are no redundancy. For that, give the number that must be up as required."
        )
    with_copies = {component.name for component in components if component.has_copies}
    for name, function in options.functions.items():
        counted = [reward.node for reward in function.rewards if reward.node in with_copies]
        if counted:
            yield (
                f"The function {name} counts the moves of {counted[0]} as a whole, which is down "
                "while too few copies are up. It does not count each copy's."
            )
