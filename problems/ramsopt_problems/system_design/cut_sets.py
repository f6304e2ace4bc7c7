"""What fails the system: its minimal cut sets, and its single points of failure."""

from collections.abc import Sequence
from dataclasses import replace
from textwrap import shorten

from ramsopt import Chart, Explanation, Layer, list_names
from ramsopt_plugins.ctbn import CutSets, Model, Node
from ramsopt_problems.system_design.network import SystemNetwork
from ramsopt_problems.system_design.prose import percent
from ramsopt_problems.system_design.system import MOST_NAMES, Design

_MOST_BARS = 12
_LONGEST_LABEL = 60


def find_cut_sets(network: SystemNetwork, model: Model, design: Design) -> CutSets:
    """House events, and what the design leaves out, are constants and cannot fail."""
    tree = network.system.fault_tree
    fixed = {}
    for part in model.network.parts:
        if tree and isinstance(part, Node) and part.name in tree.gates and not _can_move(part):
            fixed[part.name] = model.network.probabilities(part.name, at=0)["down"] == 1
    for component in network.components:
        if component.part and not component.figures(design).copies:
            fixed[component.part] = True
    cut_sets = model.network.cut_sets(network.system.top, model.horizon, fixed=fixed)
    # A dynamic gate or a set of redundant copies is one event, but takes several failures.
    compound = set(tree.gates if tree else ())
    for component in network.components:
        figures = component.figures(design)
        if figures.needed < figures.copies and not figures.common_cause:
            compound.add(component.part or component.name)
    singles = [name for name in cut_sets.single_points if name not in compound]
    return replace(cut_sets, single_points=singles)


def _can_move(node: Node) -> bool:
    return len(node.states) != 2 or any(move.rate for move in node.transitions)


def explain_cut_sets(network: SystemNetwork, cut_sets: CutSets) -> Explanation:
    rows = []
    for events, probability, share in cut_sets.listed:
        row = {"cut set": " & ".join(events) or "(no event)", "order": len(events)}
        if probability is not None:
            row |= {"probability": probability, "share": share}
        rows.append(row)
    data = {
        "count": cut_sets.count,
        "single_points": list(cut_sets.single_points),
        "is_coherent": cut_sets.is_coherent,
        "listed": [list(each.events) for each in cut_sets.listed],
    }
    findings = " ".join([*_findings(network, cut_sets), *_caveats(network, cut_sets)])
    # What fails the system is what a fault tree is drawn for, so there the terminal says it too.
    is_main = network.system.fault_tree is not None
    return Explanation(
        findings if is_main else "",
        {"cut_sets": rows} if rows else {},
        charts=_charts(cut_sets),
        data={"cut_sets": data},
        details="" if is_main else findings,
    )


def _findings(network: SystemNetwork, cut_sets: CutSets) -> list[str]:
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
    if len(singles) == 1:
        finding = f"The only single point of failure is {singles[0]}."
    elif singles:
        names = list_names(singles, MOST_NAMES)
        finding = f"There are {len(singles):,} single points of failure: {names}."
    events = " & ".join(first.events)
    if cut_sets.count == 1:
        return [finding] if singles else [finding, f"The only minimal cut set is {events}."]
    count = f"Of the {cut_sets.count:,} minimal cut sets"
    if first.share is None:
        return [finding, f"{count}, the smallest are listed first, as they cannot be ranked here."]
    return [finding, f"{count}, {events} is the likeliest, with a share of {percent(first.share)}."]


def _caveats(network: SystemNetwork, cut_sets: CutSets) -> list[str]:
    caveats = []
    if len(cut_sets.listed) < cut_sets.count:
        caveats.append(f"The first {len(cut_sets.listed):,} are listed.")
        if cut_sets.fussell_vesely and not cut_sets.is_independent:
            caveats.append("The other sets are ranked and summed as if events were independent.")
    if cut_sets.fussell_vesely and not cut_sets.is_importance_exact:
        caveats.append(
            "Fussell-Vesely importance is approximate here: it is the sum of the shares of all "
            "sets that have the event."
        )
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
            "one event, and no cut sets or single points are sought under it."
        )
    if any(each.has_copies for each in network.components if each.name in events):
        caveats.append("A component with copies is one event: that too few of them are up.")
    return caveats


def _charts(cut_sets: CutSets) -> list[Chart]:
    shown = [each for each in cut_sets.listed[:_MOST_BARS] if each.share]
    if len(shown) < 2:
        return []
    labels = [
        shorten(f"{rank}. {' & '.join(each.events)}", _LONGEST_LABEL, placeholder=" …")
        for rank, each in enumerate(shown, start=1)
    ]
    bars = Layer("bars", labels, [100 * (each.share or 0) for each in shown])
    caption = (
        "A minimal cut set is a smallest set of events that takes the system down. Its share is "
        "its probability at the horizon, over the sum of that for all the sets."
    )
    return [Chart("cut_sets", "What fails the system", [bars], "cut set", "share (%)", caption)]
