"""Checks the table `parts`, and turns its rows into a `Network`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ramsopt import Floats, InputError, Table, fold_name, list_names, same_name, suggest
from ramsopt_problems.spares.columns import MOST_UNITS, OWNED, refuse_near_misses
from ramsopt_problems.spares.network import DEPOT, Counts, Network
from ramsopt_problems.spares.stray_sites import refuse_stray_sites

Systems = int | Mapping[str, int] | tuple[int, ...] | None

_MOST_CELLS = 2_000_000
"""Parts times sites."""
_ROUNDING = 0.01
"""A demand rate may differ by this share from the one that an MTBF gives."""


class _Rows:
    """The table's rows, each with its part and its site. Faults are collected, to come at once."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.faults: list[tuple[int, str, str]] = []
        self.parts, self.part_of = self._names("part", list(table["part"]), first=[])
        sites = list(table["site"]) if "site" in table else [""] * len(table)
        sites = [same_name(site, {DEPOT}) for site in sites]
        self.sites, self.site_of = self._names("site", sites, first=[DEPOT])
        self.at_base = self.site_of > 0
        if len(self.parts) * len(self.sites) > _MOST_CELLS:
            raise InputError(
                f"{table.name}: {len(self.parts):,} parts at {len(self.sites):,} sites are too "
                f"many. Their product may be at most {_MOST_CELLS:,}."
            )

    def _names(self, column: str, cells: list[str], first: list[str]) -> tuple[list[str], Counts]:
        """The distinct names in their order, and each row's position among them."""
        positions = {name: at for at, name in enumerate(dict.fromkeys([*first, *cells]))}
        spellings: dict[str, str] = {}
        for name in positions:
            spelling = spellings.setdefault(fold_name(name), name)
            if spelling != name:
                why = f"is nearly {spelling!r}. Write them alike, or tell them further apart"
                self.faults.append((cells.index(name), column, why))
        return list(positions), np.array([positions[name] for name in cells])

    def numbers(self, column: str, absent: float = np.nan) -> Floats:
        """A column, with NaN in its empty cells."""
        if column in self.table:
            return np.asarray(self.table[column], float)
        return np.full(len(self.table), absent)

    def counts(self, column: str, empty: float) -> Floats:
        counts = self.numbers(column)
        self.refuse(counts % 1 > 0, column, "is not a whole number")
        return np.nan_to_num(counts, nan=empty)

    def refuse(self, is_faulty: NDArray[np.bool_], column: str, why: str) -> None:
        self.faults += [(int(row), column, why) for row in np.flatnonzero(is_faulty)]

    def one_for_each(self, column: str, owner: str) -> Floats:
        """The figure of each part or each site. One of its rows must give it, and none another."""
        names = self.parts if owner == "part" else self.sites
        owners = self.part_of if owner == "part" else self.site_of
        cells = self.numbers(column)
        figures = np.full(len(names), np.nan)
        given = np.flatnonzero(~np.isnan(cells))
        stated, first = np.unique(owners[given], return_index=True)
        figures[stated] = cells[given[first]]
        for row in given[~np.isclose(cells[given], figures[owners[given]], rtol=1e-9, atol=0)]:
            why = (
                f"differs from the {figures[owners[row]]:,.10g} in an earlier row of "
                f"{names[owners[row]]!r}. A {owner} has one figure for {column}"
            )
            self.faults.append((int(row), column, why))
        is_missing = np.isnan(figures[owners]) & self.at_base
        self.refuse(is_missing, column, f"is empty in every row of this {owner}. Fill it in")
        return figures

    def by_site(self, cells: Floats, elsewhere: float = 0) -> Floats:
        """Lay a column out in the shape (parts, sites)."""
        grid = np.full((len(self.parts), len(self.sites)), float(elsewhere))
        grid[self.part_of, self.site_of] = cells
        return grid


def read_network(table: Table, given_systems: Systems) -> Network:
    refuse_near_misses(table)
    rows = _Rows(table)
    _check_layout(rows)
    prices = rows.one_for_each("cost", "part")
    why = "is no price. A free part would be stocked without end: price it, or leave it out"
    rows.refuse(rows.numbers("cost") == 0, "cost", why)
    turnarounds = rows.one_for_each("turnaround", "part")[rows.part_of]
    systems = _systems(rows, given_systems)
    quantities = rows.counts("quantity", empty=1)
    owned = [rows.counts(column, empty=0) for column in OWNED if column in table]
    rates = _demand_rates(rows, systems, quantities)
    depot_times, local_times = _mean_times(rows, turnarounds)
    table.refuse(sorted(rows.faults))

    with np.errstate(over="ignore"):
        depot_means = rows.by_site(rates * depot_times)[:, 1:].copy()
        local_means = rows.by_site(rates * local_times)[:, 1:].copy()
        pipelines = (depot_means + local_means).sum(axis=1)
    why = f"has over {MOST_UNITS:,} units in repair. Check the units of its rates and times"
    rows.refuse(pipelines[rows.part_of] > MOST_UNITS, "part", why)
    table.refuse(rows.faults)
    if not rates.any():
        raise InputError(f"{table.name}: no part has any demand, so there is nothing to stock.")

    is_stocked = rows.by_site(np.ones(len(table))) > 0
    is_stocked[:, 0] = "site" in table
    network = Network(
        parts=rows.parts,
        bases=rows.sites[1:],
        prices=prices,
        systems=systems,
        demand_rates=rows.by_site(rates)[:, 1:],
        quantities=rows.by_site(quantities, elsewhere=1)[:, 1:],
        depot_means=depot_means,
        local_means=local_means,
        is_stocked=is_stocked,
        on_hand=rows.by_site(np.sum(owned, axis=0)).astype(np.intp) if owned else None,
    )
    if isinstance(given_systems, int):
        refuse_stray_sites(network, table.name, given_systems)
    return network


def _check_layout(rows: _Rows) -> None:
    is_repeat = np.ones(len(rows.table), bool)
    _, first_rows = np.unique(rows.part_of * len(rows.sites) + rows.site_of, return_index=True)
    is_repeat[first_rows] = False
    if "site" in rows.table:
        rows.refuse(is_repeat, "part", "has an earlier row at this site. Give it one row there")
        has_at_sign = np.array(["@" in site for site in rows.sites])
        rows.refuse(has_at_sign[rows.site_of], "site", "has an @, which joins a part to its site")
    else:
        why = "has an earlier row. Give each part one row, or name the bases in a column 'site'"
        rows.refuse(is_repeat, "part", why)
    is_used = np.isin(rows.part_of, rows.part_of[rows.at_base])
    rows.refuse(~is_used, "part", "is listed only at the depot. Add its bases, or leave it out")
    why = (
        "is at the depot, which has no systems. If it has, give them a row under another site "
        "name, with a shipping_time of 0"
    )
    for column in ("demand_rate", "systems"):
        rows.refuse(~rows.at_base & (rows.numbers(column) > 0), column, why)


def _systems(rows: _Rows, given: Systems) -> Floats | None:
    """The number of systems at each base."""
    bases = rows.sites[1:]
    if "systems" in rows.table:
        if given is not None:
            raise InputError("systems is both a key and a column of the table. Keep one.")
        rows.counts("systems", empty=0)
        return rows.one_for_each("systems", "site")[1:]
    if given is None:
        return None
    if isinstance(given, int):
        return np.full(len(bases), float(given))
    if "site" not in rows.table:
        raise InputError("systems: the table has no column 'site', so give one number.")
    if isinstance(given, tuple):
        if len(given) != len(bases):
            raise InputError(f"systems: give one number for each of {list_names(bases)}.")
        return np.array(given, float)
    by_base = {same_name(name, bases): count for name, count in given.items()}
    for name in by_base:
        if name not in bases:
            raise InputError(f"systems: {name!r} is not a base. {suggest(name, bases)}")
    if len(by_base) < len(given):
        raise InputError("systems: a base is named twice, in different ways.")
    missing = [base for base in bases if base not in by_base]
    if missing:
        raise InputError(f"systems: give a number for {list_names(missing)} too.")
    return np.array([by_base[base] for base in bases], float)


def _demand_rates(rows: _Rows, systems: Floats | None, quantities: Floats) -> Floats:
    table = rows.table
    given = [column for column in ("demand_rate", "mtbf", "failure_rate") if column in table]
    if not given:
        raise InputError(
            f"{table.name}: it needs a column 'demand_rate', with the failures of all of a site's "
            "systems, or else the 'mtbf' or the 'failure_rate' of one copy. For another header, "
            'write { path = "...", columns = { mtbf = "..." } }, or the like.'
        )
    rates = rows.numbers("demand_rate")
    mtbf = rows.numbers("mtbf")
    rows.refuse(rows.at_base & (mtbf == 0), "mtbf", "must be above 0")
    for column, rates_of_one, formula in [
        ("mtbf", 1 / np.where(mtbf > 0, mtbf, np.nan), "/ mtbf"),
        ("failure_rate", rows.numbers("failure_rate"), "× failure_rate"),
    ]:
        if systems is not None:
            implied = np.append(0, systems)[rows.site_of] * quantities * rates_of_one
            why = (
                f"does not give this row's demand_rate, as systems × quantity {formula}. "
                "Keep one of them"
            )
            rows.refuse(abs(implied - rates) > _ROUNDING * rates, column, why)
            rates = np.where(np.isnan(rates), implied, rates)
        elif (rows.at_base & np.isnan(rates) & ~np.isnan(rates_of_one)).any():
            raise InputError(
                f"{table.name}: {column} is that of one copy, and gives a demand only with the key "
                "systems. Add it."
            )
    is_empty = rows.at_base & np.isnan(rates) & np.isnan(mtbf)
    why = f"is empty. Fill it in, or name the site {DEPOT!r} if it is that"
    rows.refuse(is_empty, given[0], why)
    return np.where(rows.at_base, rates, 0)


def _mean_times(rows: _Rows, turnarounds: Floats) -> tuple[Floats, Floats]:
    """The mean time that a failure spends in the depot's pipeline, and in the base's own."""
    if "site" not in rows.table:
        why = "applies only to a depot with bases. Add a column 'site', or put it in the turnaround"
        for column in ("local_share", "local_time", "shipping_time"):
            rows.refuse(rows.numbers(column) > 0, column, why)
        return np.zeros_like(turnarounds), turnarounds

    shares = rows.numbers("local_share", absent=0)
    local_times = rows.numbers("local_time")
    shipping_times = rows.numbers("shipping_time", absent=0)
    if "local_share" not in rows.table:
        rows.refuse(local_times > 0, "local_time", "needs a local_share, to say how often")
    # A base with neither figure repairs nothing.
    shares = np.where(np.isnan(shares) & ~(local_times > 0), 0, shares)
    for is_missing, column, why in [
        (np.isnan(shares), "local_share", "is empty beside a local_time. Fill it in"),
        ((shares > 0) & np.isnan(local_times), "local_share", "needs a local_time"),
        ((shares < 1) & np.isnan(shipping_times), "shipping_time", "is empty. Fill it in"),
    ]:
        rows.refuse(rows.at_base & is_missing, column, why)
    in_repair = shares * np.nan_to_num(local_times)
    on_the_way = (1 - shares) * np.nan_to_num(shipping_times)
    return (1 - shares) * turnarounds, in_repair + on_the_way
