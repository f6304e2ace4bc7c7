"""Notes on inputs that are allowed, but likely to be slips."""

from collections.abc import Iterator

import numpy as np

from ramsopt import Table, list_names
from ramsopt_problems.spares.network import DEPOT, Network


def notes_on(network: Network, table: Table) -> Iterator[str]:
    if network.has_depot and "shipping_time" not in table:
        yield f"{table.name} has no shipping_time, so spares reach the bases at once."
    for base in network.bases:
        if DEPOT in base.casefold():
            yield f"The site {base!r} is read as a base. If it is the depot, name it {DEPOT!r}."
    if network.systems is None:
        unused = [column for column in ("mtbf", "quantity") if column in table]
        if unused:
            yield (
                f"Without the key systems there is no availability, and {' and '.join(unused)} "
                "cannot be used. The demand_rate is read as that of all of a site's copies."
            )
        return
    installed = network.systems * network.quantities
    is_swamped = (network.depot_means + network.local_means > installed).any(axis=1)
    if is_swamped.any():
        names = list_names(network.parts[part] for part in np.flatnonzero(is_swamped))
        yield (
            f"A base has more copies in repair than in all of its systems, for: {names}. "
            "Check that the rates and the times are in the same unit."
        )
