"""Notes on how the inputs were read, and on those that are allowed but likely to be slips."""

from collections.abc import Iterator

import numpy as np

from ramsopt import InputError, Table, Units, list_names
from ramsopt_problems.spares.columns import OWNED
from ramsopt_problems.spares.network import DEPOT, Network


def notes_on(network: Network, table: Table) -> Iterator[str]:
    if network.has_depot and "shipping_time" not in table:
        yield f"{table.name} has no shipping_time, so spares reach the bases at once."
    for base in network.bases:
        if DEPOT in base.casefold():
            yield f"The site {base!r} is read as a base. If it is the depot, name it {DEPOT!r}."
    owned = [column for column in OWNED if column in table]
    if owned and owned != ["on_hand"]:
        yield f"The stock on hand is taken to be {' + '.join(owned)}, as all of these are owned."
    if network.systems is None:
        unused = [column for column in ("mtbf", "failure_rate", "quantity") if column in table]
        if unused:
            yield (
                f"Without the key systems there is no availability, and {' and '.join(unused)} "
                "cannot be used. The demand_rate is read as that of all of a site's copies."
            )
        return
    if network.has_depot:
        counts = zip(network.systems, network.bases, strict=True)
        fleet = list_names(f"{count:,.0f} at {base}" for count, base in counts)
        bases = "1 base" if len(network.bases) == 1 else f"{len(network.bases):,} bases"
        total = (
            "1 system" if network.systems.sum() == 1 else f"{network.systems.sum():,.0f} systems"
        )
        yield f"The fleet is {total} at {bases}: {fleet}."
    yield from _bare_lives(table)
    yield from _empty_quantities(table)
    installed = network.systems * network.quantities
    is_swamped = (network.depot_means + network.local_means > installed).any(axis=1)
    if is_swamped.any():
        names = list_names(network.parts[part] for part in np.flatnonzero(is_swamped))
        yield (
            f"A base has more copies in repair than in all of its systems, for: {names}. "
            "Check that the rates and the times are in the same unit."
        )


def _bare_lives(table: Table) -> Iterator[str]:
    """A life is nearly always quoted in hours, even where the other times are in days."""
    for column in table.account["columns"]:
        name = column["read_as"]
        if name not in ("mtbf", "failure_rate") or column["unit"]:
            continue
        unit = table.units["turnaround"]
        if unit and not _is_hours(unit):
            header = column["header"]
            usual = "h" if name == "mtbf" else "FPMH"
            reading = f"in {unit}" if name == "mtbf" else f"with its time in {unit}"
            yield (
                f"{table.name}: {header!r} has no unit, so it is read {reading}. "
                f"If that is wrong, put its unit in the header, as in '{header} ({usual})'."
            )


def _is_hours(unit: str) -> bool:
    try:
        return Units("hours").convert(1, "time", unit) == 1
    except InputError:
        # Cycles or flight hours, say, which do not convert.
        return False


def _empty_quantities(table: Table) -> Iterator[str]:
    if "quantity" not in table:
        return
    is_empty = np.isnan(table["quantity"])
    if "site" in table:
        is_empty &= [site.casefold() != DEPOT for site in table["site"]]
    if is_empty.any():
        names = list_names(dict.fromkeys(table["part"][is_empty]))
        yield f"An empty quantity is read as 1, for: {names}."
