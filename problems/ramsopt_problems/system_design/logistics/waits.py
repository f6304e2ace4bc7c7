"""Why components are down, how often a shelf is empty, and how busy the crews are."""

from collections.abc import Mapping

from ramsopt import Chart, Explanation, Layer
from ramsopt_plugins.ctbn import Activity, Combined, InState, Measure, Total
from ramsopt_problems.system_design.crew_load import overload_notes
from ramsopt_problems.system_design.logistics.figure_set import Solved, as_cells
from ramsopt_problems.system_design.network import NetworkComponent, SystemNetwork
from ramsopt_problems.system_design.prose import joined, percent
from ramsopt_problems.system_design.system import Design

_Rows = dict[str, dict[str, Measure]]

_CAUSES = {
    "repair": "repair",
    "spare wait": "waiting for a spare",
    "crew wait": "waiting for a crew",
    "planned": "planned work",
}
"""Each column of the table `downtime`, with its name in a sentence."""
_MOST_BARS = 15
_HIGH_LOAD = 0.9


def downtime_measures(network: SystemNetwork) -> _Rows:
    rows: _Rows = {}
    for component in network.components:
        part = component.part
        if part and component.is_copies:
            rows[component.name] = {
                "repair": Activity(part, "repair downtime"),
                "spare wait": Activity(part, "spare downtime"),
                "crew wait": Activity(part, "crew downtime"),
                "planned": Activity(part, "planned downtime"),
            }
        elif part:
            rows[component.name] = dict.fromkeys(_CAUSES, 0.0) | {"repair": InState(part)}
    return rows


def explain_downtime(network: SystemNetwork, solved: Solved) -> Explanation:
    by_cause = {cause: sum(row[cause].value for row in solved.values()) for cause in _CAUSES}
    total = sum(by_cause.values())
    if not total:
        return Explanation("")
    causes = [cause for cause in _CAUSES if by_cause[cause]]
    shares = [f"{percent(by_cause[cause] / total)} {_CAUSES[cause]}" for cause in causes]
    time_unit = network.system.options.time_unit
    # With one cause, there is no split to speak of.
    details = f"The components' downtime is {joined(shares)}." if len(causes) > 1 else ""
    return Explanation(
        "",
        {"downtime": [{"component": name} | cells for name, cells in as_cells(solved).items()]},
        charts=[_downtime_chart(solved, causes, time_unit)],
        details=details,
        units={"downtime": dict.fromkeys(_CAUSES, time_unit)},
    )


def _downtime_chart(solved: Solved, causes: list[str], time_unit: str) -> Chart:
    totals = {name: sum(figure.value for figure in row.values()) for name, row in solved.items()}
    names = sorted(totals, key=lambda name: -totals[name])[:_MOST_BARS]
    layers = [
        Layer("bars", names, [solved[name][cause].value for name in names], _CAUSES[cause])
        for cause in causes
    ]
    caption = (
        "Each bar is the time within the horizon for which one system has too few of that "
        "component's copies up, whether or not the system is down with it. Each such moment is "
        "shared among the copies that are down then."
    )
    if len(totals) > len(names):
        caption += f" The {len(totals) - len(names):,} with the least downtime are not drawn."
    y_label = f"downtime ({time_unit})" if time_unit else "downtime"
    title = "Why the components are down"
    return Chart("downtime", title, layers, "component", y_label, caption, stacked=True)


def shelf_measures(network: SystemNetwork, design: Design) -> _Rows:
    horizon = network.system.options.horizon
    rows: _Rows = {}
    for component in network.components:
        part = component.part
        figures = component.figures(design)
        if part and component.is_copies and figures.lead_time:
            failures = Activity(part, "failures")
            rows[component.name] = {
                "empty shelf": Activity(part, "empty shelf", 1 / horizon) if figures.spares else 1,
                "mean wait": _per_job(Activity(part, "spare wait"), failures),
                "orders": Activity(part, "failures", network.system.options.fleet),
            }
    return rows


def explain_shelves(network: SystemNetwork, design: Design, solved: Solved) -> Explanation:
    if not solved:
        return Explanation("")
    stocks = {
        name: int(network.components_by_name[name].figures(design).value("spares"))
        for name in solved
    }
    rows = [
        {"component": name, "spares": stocks[name]} | cells
        for name, cells in as_cells(solved).items()
    ]
    # A shelf with no stock is empty by choice, and its bar would say nothing.
    chances = {name: row["empty shelf"].value for name, row in solved.items() if stocks[name]}
    details = ""
    if any(chances.values()):
        emptiest = max(chances, key=lambda name: chances[name])
        details = (
            f"The stock that runs out most is that of {network.full_name(emptiest)}, whose shelf "
            f"is empty {percent(chances[emptiest])} of the time."
        )
    charts = _share_charts(
        "empty-shelf",
        "The chance of an empty shelf",
        chances,
        ("component", "empty", "in stock"),
        "A failure that finds the shelf empty waits for an order to come. Only what is stocked "
        "is drawn.",
    )
    units = {"spares": {"mean wait": network.system.options.time_unit}}
    return Explanation("", {"spares": rows}, charts=charts, details=details, units=units)


def crew_measures(network: SystemNetwork, design: Design) -> _Rows:
    options = network.system.options
    rows: _Rows = {}
    for crew in network.system.crews:
        parts = [
            component.part
            for component in network.components
            if component.part and _is_served(component, design, crew.name)
        ]
        share_of_capacity = options.fleet / (crew.size(design) * options.horizon)
        jobs = [Activity(part, "repairs") for part in parts]
        jobs += [Activity(part, "replacements") for part in parts]
        waits = [Activity(part, "crew wait") for part in parts]
        rows[crew.name] = {
            "load": Total([Activity(part, "work", share_of_capacity) for part in parts]),
            "mean wait": _per_job(Total(waits), Total(jobs)),
        }
    return rows


def _is_served(component: NetworkComponent, design: Design, crew: str) -> bool:
    return component.is_copies and component.figures(design).crew == crew


def explain_crews(network: SystemNetwork, design: Design, solved: Solved) -> Explanation:
    if not solved:
        return Explanation("")
    system = network.system
    sizes = {crew.name: crew.size(design) for crew in system.crews}
    rows = [{"crew": name, "size": sizes[name]} | cells for name, cells in as_cells(solved).items()]
    loads = {name: row["load"].value for name, row in solved.items()}
    busiest = max(loads, key=lambda name: loads[name])
    details = f"The crew {busiest} is at work {percent(loads[busiest])} of the time."
    overloads = overload_notes(network, design, " with this design")
    # With nothing to decide, the notes from the setup have covered this design.
    notes = list(overloads.values()) if system.has_decisions else []
    notes += [
        f"The crew {name} can hardly keep up: it is at work {percent(load)} of the time."
        for name, load in loads.items()
        if load >= _HIGH_LOAD and name not in overloads
    ]
    charts = _share_charts(
        "crew-load",
        "How busy the crews are",
        loads,
        ("crew", "at work", "free"),
        "The share of its members' time that a crew spends on repairs and planned replacements. "
        "Queues grow quickly as it nears 100%.",
    )
    units = {"crews": {"mean wait": system.options.time_unit}}
    return Explanation("", {"crews": rows}, notes, charts, details=details, units=units)


def _per_job(time: Measure, jobs: Measure) -> Measure:
    # With no jobs there is no wait either: the comparison then turns 0 / 0 into 0 / 1.
    return Combined("time / (jobs + (jobs <= 0))", {"time": time, "jobs": jobs})


def _share_charts(
    name: str, title: str, shares: Mapping[str, float], labels: tuple[str, str, str], caption: str
) -> list[Chart]:
    """One chart of the largest shares of time, or none if there are no shares.

    `labels` name what a bar stands for, the share, and the rest of the time.
    """
    names = sorted(shares, key=lambda each: -shares[each])[:_MOST_BARS]
    if not names:
        return []
    if len(shares) > len(names):
        caption += f" The {len(shares) - len(names):,} lowest are not drawn."
    x_label, share_label, rest_label = labels
    percentages = [100 * shares[each] for each in names]
    layers = [
        Layer("bars", names, percentages, share_label),
        Layer("bars", names, [100 - each for each in percentages], rest_label, muted=True),
    ]
    return [Chart(name, title, layers, x_label, "share of the time (%)", caption, stacked=True)]
