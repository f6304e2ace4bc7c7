"""The columns of the table `parts`, under the headers that logisticians use."""

import math
import re
from dataclasses import replace

from ramsopt import Column, InputError, Table
from ramsopt_problems.table_settings import ignore_setting, mapping_setting

MOST_UNITS = 100_000
"""Of one part at one site: in its pipeline, on hand, or in one system."""
OWNED = ("on_hand", "on_order", "in_repair")
"""The columns that add up to the spares that a site owns."""

_FIGURE = Column("", required=False, empty=math.nan, minimum=0)
_COUNT = replace(_FIGURE, dimension="count", maximum=MOST_UNITS)
_TIME = replace(_FIGURE, dimension="time")
_ALIASES = {
    "part": "part name, part number, part no, P/N, LRU, component, item name, name, item, NSN, SKU",
    "site": "base, location, station, site name, base name, operating base",
    "cost": "price, unit cost, unit price, cost each, cost per unit, purchase price, spare cost",
    "demand_rate": "demand, annual demand, demand per year, demands per year, demand per month, "
    "monthly demand, daily demand, removal rate, removals per year, failures per year",
    "mtbf": "MTTF, MTBR, MTBUR, MTBD, mean time between failures",
    "failure_rate": "λ, lambda, unit failure rate, FPMH, FIT",
    "turnaround": "TAT, turnaround time, repair turnaround, repair turnaround time, depot TAT, "
    "depot turnaround, depot turnaround time, depot repair time, lead time, RTAT, repair TAT",
    "local_share": "base repair share, base repair fraction, base repair probability, RTS, "
    "local repair share, local repair fraction, repaired locally, repaired at base",
    "local_time": "base repair time, local repair time, base TAT, local TAT",
    "shipping_time": "shipping, transport time, transit time, order and ship time, OST",
    "quantity": "qty, QPA, qty per system, quantity per system",
    "systems": "number of systems, fleet size, fleet, aircraft, vehicles",
    "on_hand": "stock, in stock, current stock, stock on hand, qty on hand, quantity on hand, SOH",
    "on_order": "qty on order, quantity on order, due in, dues in",
    "in_repair": "qty in repair, quantity in repair, under repair",
}
_READ = [
    Column("part", "text"),
    Column("site", "text", required=False),
    replace(_FIGURE, name="cost", dimension="money", required=True),
    replace(_FIGURE, name="demand_rate", dimension="rate"),
    replace(_TIME, name="mtbf"),
    replace(_FIGURE, name="failure_rate", dimension="rate"),
    replace(_TIME, name="turnaround", required=True),
    replace(
        _FIGURE,
        name="local_share",
        dimension="share",
        maximum=1,
        hint="A share is written as 0.25 or 25%",
    ),
    replace(_TIME, name="local_time"),
    replace(_TIME, name="shipping_time"),
    replace(_COUNT, name="quantity", minimum=1),
    replace(_COUNT, name="systems", minimum=1, maximum=math.inf),
    *(replace(_COUNT, name=name) for name in OWNED),
]
_REFUSED = [
    Column("NRTS", refused="Give 1 - NRTS as the column local_share", harmless=(1,)),
    Column(
        "variance to mean",
        aliases=("VMR", "VTMR", "variance to mean ratio"),
        refused="Demand is Poisson here",
        harmless=(1,),
    ),
    Column(
        "scrap rate",
        aliases=("condemnation rate", "condemnation"),
        refused="Put the time to replace scrapped parts into the mean turnaround",
        harmless=(0,),
    ),
    Column(
        "required",
        aliases=("redundancy", "number required"),
        refused="A system needs every copy here. For redundancy, use the problem system-design",
    ),
]
COLUMNS = [
    *(replace(column, aliases=tuple(_ALIASES[column.name].split(", "))) for column in _READ),
    *_REFUSED,
]
_KEYWORDS = {
    "shipping_time": r"ship|transp|transit",
    "local_share": r"(local|base).*(share|fraction|prob|%)|%.*(local|base)",
    "on_hand": r"on.?hand|in.?stock|inventory",
    "on_order": r"on.?order|\bdues?.?in\b",
    "in_repair": r"^(?!.*(time|days|hours)).*\bin.?repair",
}
"""Words that show what an unread column holds, where the study could run without it."""


def refuse_near_misses(table: Table) -> None:
    for name, pattern in _KEYWORDS.items():
        for header in table.other_columns:
            if name not in table and re.search(pattern, header[:100], re.IGNORECASE):
                raise InputError(
                    f"{table.name}: the column {header!r} is not one that is read. Did you mean "
                    f"{name!r}? Rename it, or map it: {mapping_setting(name, header)}. "
                    f"To run without it: {ignore_setting(header)}."
                )
