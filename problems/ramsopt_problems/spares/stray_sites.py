"""Finds sites that may be no bases, to which one number of systems would still give a fleet."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from ramsopt import InputError, fold_name, list_names
from ramsopt_problems.spares.network import DEPOT, Network

_MOST_COMPARED = 300
"""Of bases, whose names are compared in pairs."""
_LONGEST_LABEL = 3
_ALIKE = 0.8


def refuse_stray_sites(network: Network, table_name: str, systems: int) -> None:
    doubt = next(_doubts(network), None) if len(network.bases) > 1 else None
    if doubt:
        raise InputError(
            f"{table_name}: systems = {systems} would put that many at every site, but {doubt} "
            "If every site is a base, give each its own number, as in "
            f'systems = {{ "{network.bases[0]}" = {systems}, ... }}.'
        )


def _doubts(network: Network) -> Iterator[str]:
    bases = np.array(network.bases, object)
    is_idle = network.base_demands == 0
    if is_idle.any():
        yield (
            f"no part has any demand at {list_names(bases[is_idle])}. Name a central store "
            f"{DEPOT!r}, and leave out a site that is not in use."
        )
    has_part = network.is_stocked[:, 1:]
    is_apart = ~has_part[has_part.sum(axis=1) > 1].any(axis=0)
    if is_apart.any():
        yield (
            f"no other base has any of the parts at {list_names(bases[is_apart])}. Correct a "
            "misspelt name. If the sites are bins in one store, take that column out."
        )
    for first, second in combinations(range(min(len(bases), _MOST_COMPARED)), 2):
        shares_a_part = (has_part[:, first] & has_part[:, second]).any()
        if not shares_a_part and _are_alike(bases[first], bases[second]):
            yield (
                f"{bases[second]!r} is nearly {bases[first]!r}, and they share no part. If they "
                "are one base, write them alike."
            )


def _are_alike(first: str, second: str) -> bool:
    """As "South" is to "Soutth" or "South Base", but not "Base 1" to "Base 2" or "Base A"."""
    if re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False
    names = [fold_name(name).split() for name in (first, second)]
    common = set(names[0]) & set(names[1])
    rests = ["".join(word for word in name if word not in common) for name in names]
    shorter, longer = sorted(rests, key=len)
    if len(longer) <= _LONGEST_LABEL:
        return False
    return not shorter or SequenceMatcher(None, shorter, longer).ratio() >= _ALIKE
