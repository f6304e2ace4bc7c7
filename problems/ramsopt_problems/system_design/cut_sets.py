"""What fails the system: its minimal cut sets, and its single points of failure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from textwrap import shorten
from typing import NamedTuple

from ramsopt import Chart, Explanation, InputError, Layer, list_names
from ramsopt_plugins.ctbn import CutSets, InState, Model, Node, Prescribed
from ramsopt_plugins.fault_tree import single_points
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.prose import amount, percent
from ramsopt_problems.system_design.system import MOST_NAMES, Design

_TIE_TOLERANCE = 1e-9
_MOST_TIED_NAMED = 4
_MOST_BARS = 12
_LONGEST_LABEL = 60


class Failures(NamedTuple):
    cut_sets: CutSets
    is_mean: bool
    """Whether the sets' probabilities are means over the horizon, and not those at its end."""
    has_all_single_points: bool


def find_cut_sets(network: SystemNetwork, model: Model, design: Design) -> Failures:
    """House events, and what the design leaves out, are constants and cannot fail."""
    tree = network.system.fault_tree
    fixed = {}
    for part in model.network.parts:
        if tree and isinstance(part, Node) and part.name in tree.gates and not _can_move(part):
            fixed[part.name] = model.network.probabilities(part.name, at=0)["down"] == 1
    for component in network.components:
        if component.part and not component.figures(design).copies:
            fixed[component.part] = True
    top = network.system.top
    means = None
    if _has_periodic_tests(model):
        with suppress(InputError):
            means = model.network.cut_sets(top, model.horizon, fixed=fixed, mean=True)
    cut_sets = means or model.network.cut_sets(top, model.horizon, fixed=fixed)
    if tree and tree.restrictions and len(cut_sets.listed) == cut_sets.count:
        possible = [each for each in cut_sets.listed if each.probability != 0]
        cut_sets = replace(cut_sets, count=len(possible), listed=possible)

    singles = list(cut_sets.single_points)
    has_all_singles = True
    if tree and tree.is_dynamic:
        absent = [each.name for each in network.components if each.part in fixed]
        alone = single_points(tree, top, absent)
        has_all_singles = alone is not None
        if alone is not None:
            name_of = {each.part: each.name for each in network.components}
            likeliest_first = [name_of.get(part) for part in singles]
            ranks = {name: rank for rank, name in enumerate(likeliest_first)}
            singles = sorted(alone, key=lambda name: ranks.get(name, len(singles)))
        elif tree.restrictions:
            singles = []
    # A dynamic gate or a set of redundant copies is one event, but is not one failure.
    compound = set(tree.gates if tree else ())
    for component in network.components:
        figures = component.figures(design)
        if figures.needed < figures.copies and not figures.common_cause:
            compound |= {component.name, component.part or component.name}
    singles = [name for name in singles if name not in compound]
    return Failures(replace(cut_sets, single_points=singles), means is not None, has_all_singles)


def _has_periodic_tests(model: Model) -> bool:
    return any(isinstance(part, Prescribed) and part.jumps for part in model.network.parts)


def _can_move(node: Node) -> bool:
    return len(node.states) != 2 or any(move.rate for move in node.transitions)


def explain_cut_sets(network: SystemNetwork, model: Model, failures: Failures) -> Explanation:
    cut_sets = failures.cut_sets
    column = "mean probability" if failures.is_mean else "probability"
    rows = []
    for events, probability, share in cut_sets.listed:
        row = {"cut set": " & ".join(events) or "(no event)", "order": len(events)}
        if probability is not None:
            row |= {column: probability, "share": share}
        rows.append(row)
    data = {
        "count": cut_sets.count,
        "single_points": list(cut_sets.single_points),
        "has_all_single_points": failures.has_all_single_points,
        "is_coherent": cut_sets.is_coherent,
        "listed": [list(each.events) for each in cut_sets.listed],
    }
    sentences = _findings(network, failures)
    if _has_periodic_tests(model):
        sentences += _times_of_figures(network, model, failures.is_mean)
    findings = " ".join([*sentences, *_caveats(network, cut_sets)])
    # What fails the system is what a fault tree is drawn for, so there the terminal says it too.
    is_main = network.system.fault_tree is not None
    return Explanation(
        findings if is_main else "",
        {"cut_sets": rows} if rows else {},
        charts=_charts(cut_sets, failures.is_mean),
        data={"cut_sets": data},
        details="" if is_main else findings,
    )


def _findings(network: SystemNetwork, failures: Failures) -> list[str]:
    cut_sets = failures.cut_sets
    top = network.system.top
    if not cut_sets.count:
        return [f"No set of failures takes {top} down."]
    first = cut_sets.listed[0]
    if not first.events:
        return [f"{top} is down with no failure at all."]

    def full_names(events: Sequence[str]) -> list[str]:
        known = network.components_by_name
        return [network.full_name(name) if name in known else name for name in events]

    singles = full_names(cut_sets.single_points)
    finding = "There is no single point of failure."
    if not failures.has_all_single_points:
        finding = "The single points of failure are not determined, as the tree is too large."
        if singles:
            finding += f" They include {list_names(singles, MOST_NAMES)}."
    elif len(singles) == 1:
        finding = f"The only single point of failure is {singles[0]}."
    elif singles:
        names = list_names(singles, MOST_NAMES)
        finding = f"There are {len(singles):,} single points of failure: {names}."
    events = " & ".join(first.events)
    if cut_sets.count == 1:
        is_said = list(first.events) == list(cut_sets.single_points)
        return [finding] if is_said else [finding, f"The only minimal cut set is {events}."]
    count = f"Of the {cut_sets.count:,} minimal cut sets"
    if first.share is None:
        return [finding, f"{count}, the smallest are listed first, as they cannot be ranked here."]
    share = percent(first.share)
    threshold = first.share * (1 - _TIE_TOLERANCE)
    tied = [" & ".join(each.events) for each in cut_sets.listed if (each.share or 0) >= threshold]
    if len(tied) == 1:
        return [finding, f"{count}, {events} is the likeliest, with a share of {share}."]
    names = list_names(tied, _MOST_TIED_NAMED)
    if len(tied) == len(cut_sets.listed) < cut_sets.count:
        names = "all that are listed"
    return [finding, f"{count}, the likeliest are tied, with a share of {share} each: {names}."]


def _times_of_figures(network: SystemNetwork, model: Model, is_mean: bool) -> list[str]:
    """With periodic tests, the figures of one instant can be far from their means."""
    sentences = []
    with suppress(InputError):
        downtime = model.network.solve({"down": InState(network.system.top)}, model.horizon)["down"]
        mean = downtime / model.horizon
        sentences.append(f"The mean probability of failure on demand is {mean:.3g}.")
    end = amount(model.horizon, network.system.options.time_unit or "")
    instant = f"hold only at the time {end}, and depend on how long ago each test then was."
    if is_mean:
        sentences.append("The cut sets' shares are by their means over the horizon.")
        return [*sentences, f"Unavailability and importance {instant}"]
    return [*sentences, f"Unavailability, the cut sets' shares and importance {instant}"]


def _caveats(network: SystemNetwork, cut_sets: CutSets) -> list[str]:
    caveats = []
    if len(cut_sets.listed) < cut_sets.count:
        caveats.append(f"The first {len(cut_sets.listed):,} are listed.")
        if cut_sets.fussell_vesely and not cut_sets.is_independent:
            caveats.append("The other sets are ranked and summed as if events were independent.")
    if cut_sets.fussell_vesely and not cut_sets.is_importance_exact:
        caveats.append("Fussell-Vesely importance is approximate here, but for single points.")
    if not cut_sets.is_coherent:
        caveats.append(
            "The logic has negations: a cut set takes the system down while all other events are "
            "up, but need not with more of them down."
        )
    tree = network.system.fault_tree
    events = {name for each in cut_sets.listed for name in each.events}
    gates = sorted(events.intersection(tree.gates if tree else ()))
    if gates:
        caveats.append(
            f"The order of failures bears on {list_names(gates, MOST_NAMES)}, so each counts as "
            "one event, and no cut sets are sought under it."
        )
    if tree and tree.restrictions:
        caveats.append(
            f"Under the restrictions ({list_names(tree.restrictions, MOST_NAMES)}), a cut set may "
            "need other failures before it, or be impossible. The probabilities and the single "
            "points allow for that."
        )
    if any(each.has_copies for each in network.components if each.name in events):
        caveats.append("A component with copies is one event: that too few of them are up.")
    return caveats


def _charts(cut_sets: CutSets, is_mean: bool) -> list[Chart]:
    shown = [each for each in cut_sets.listed[:_MOST_BARS] if each.share]
    if len(shown) < 2:
        return []
    labels = [
        shorten(f"{rank}. {' & '.join(each.events)}", _LONGEST_LABEL, placeholder=" …")
        for rank, each in enumerate(shown, start=1)
    ]
    bars = Layer("bars", labels, [100 * (each.share or 0) for each in shown])
    figure = "mean probability over" if is_mean else "probability at"
    caption = (
        "A minimal cut set is a smallest set of events that takes the system down. Its share is "
        f"its {figure} the horizon, over the sum of that for all the sets."
    )
    return [Chart("cut_sets", "What fails the system", [bars], "cut set", "share (%)", caption)]
