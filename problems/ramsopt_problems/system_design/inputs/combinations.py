"""Refuses figures that cannot stand together, under any alternative and any choice.

Each rule is about two figures, and looks only at the ends of their options. So no product of the
choices is ever listed.
"""

import math
from collections.abc import Iterable, Iterator, Mapping

from ramsopt import InputError, same_name, suggest
from ramsopt_problems.system_design.figures import Figures
from ramsopt_problems.system_design.inputs.choose import fault_in_choice
from ramsopt_problems.system_design.inputs.headers import ALIASES
from ramsopt_problems.system_design.inputs.tables import MOST_FAULTS, Place
from ramsopt_problems.system_design.options import CrewOptions
from ramsopt_problems.system_design.system import Component

Places = Mapping[tuple[str, str | None], Place]
"""By component and alternative. None stands for the component's own row."""
_Conflict = tuple[tuple[str, ...], str]
"""The figures that conflict, and a sentence on it that follows the component's name."""
_SPARES_HEADERS = ("spares", *ALIASES["spares"])


def check_combinations(
    components: Iterable[Component], crews: Mapping[str, CrewOptions], places: Places
) -> None:
    faults: dict[str, None] = {}  # A set that keeps its order.
    for component in components:
        has_no_stock = _has_unread_spares(places.get((component.name, None)))
        for label, variant in component.variants.items():
            if has_no_stock and variant.spares is None:
                variant = variant._replace(spares=0)
            for names, why in _conflicts(component, variant, crews):
                faults[_located(component, label, names, why, places)] = None
        if len(faults) >= MOST_FAULTS:
            break
    if faults:
        raise InputError("\n".join(faults))


def _has_unread_spares(place: Place | None) -> bool:
    """A column of spares that are all 0 stays unread, but an alternative may add a lead time."""
    headers = place.table.other_columns if place else ()
    return any(same_name(header, _SPARES_HEADERS) in _SPARES_HEADERS for header in headers)


def _conflicts(
    component: Component, variant: Figures, crews: Mapping[str, CrewOptions]
) -> Iterator[_Conflict]:
    yield from _conflicts_of_copies(component, variant)
    yield from _conflicts_of_spares(component, variant)
    if variant.crew and variant.crew not in crews:
        hint = suggest(variant.crew, crews).removesuffix(".")
        if not crews:
            hint = f'Declare it, as in crews = {{ "{variant.crew}" = {{ size = 1 }} }}'
        yield ("crew",), f"has the crew {variant.crew!r}, which is not in problem.crews. {hint}"
    has_shape = set(component.values_in(variant, "shape")) != {1}
    if has_shape and any(component.values_in(variant, "common_cause")):
        why = (
            "has a common_cause and a shape other than 1. The beta factor splits a constant "
            "failure rate, so give the common cause a row of its own, in series"
        )
        yield ("common_cause", "shape"), why
    if variant.failure_rate is None and has_shape:
        yield ("shape",), "has a shape, but no mtbf or scale"


def _conflicts_of_copies(component: Component, variant: Figures) -> Iterator[_Conflict]:
    if "quantity" in component.choices and variant.required is None:
        why = (
            "needs a figure under required, so that its quantity can be chosen. Without one, "
            "every copy is needed, and more copies only add failures"
        )
        yield ("quantity",), why
    numbers = [number for number in component.values_in(variant, "required") if number < math.inf]
    # With no copies it is always down, whatever is required.
    quantities = [number for number in component.values_in(variant, "quantity") if number]
    if not (numbers and quantities):
        return
    if max(numbers) > min(quantities):
        why = (
            f"has {max(numbers):g} required, which is more than a quantity of "
            f"{min(quantities):g}, so it could never be up"
        )
        yield ("required", "quantity"), why
    if min(numbers) < 1:
        yield ("required",), "needs at least 1 required. For all of its copies, write all"


def _conflicts_of_spares(component: Component, variant: Figures) -> Iterator[_Conflict]:
    lead_times = component.values_in(variant, "lead_time")
    if any(component.values_in(variant, "spares")) and not all(lead_times):
        why = (
            "has spares, but no lead_time, so that its shelf would never be empty. Give the mean "
            "time in which an order comes"
        )
        yield ("spares", "lead_time"), why
    if any(lead_times) and variant.spares is None:
        why = (
            "has a lead_time, but no spares. Give their number, which may be 0, or choose it "
            "under problem.choose"
        )
        yield ("lead_time",), why


def _located(
    component: Component, label: str | None, names: tuple[str, ...], why: str, places: Places
) -> str:
    """The message, at the last place that sets one of the figures."""
    sentence = f"{component.name!r} {why}"
    for name in names:
        if name in component.choices:
            return fault_in_choice(component.choices[name].key, _with_full_stop(sentence))
    sources: list[tuple[str | None, Figures]] = [(None, component.listed)]
    if label is not None:
        sources.insert(0, (label, component.alternatives[label].outright))
    for source, figures in sources:
        place = places.get((component.name, source))
        for name in names:
            if place and name in place.table and getattr(figures, name) is not None:
                try:
                    place.table.refuse([(place.row, name, f"cannot be used: {sentence}")])
                except InputError as error:
                    return str(error)
    return f"problem.components: {_with_full_stop(sentence)}"


def _with_full_stop(sentence: str) -> str:
    return sentence if sentence.endswith("?") else f"{sentence}."
