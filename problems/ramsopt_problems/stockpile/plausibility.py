"""Notes on ages and times that are allowed, but that more likely come from a slip of units."""

from collections.abc import Iterator, Sequence

import numpy as np

from ramsopt import Floats

_FAR_OLDER = 4
_FAR_YOUNGER = 10
"""A little under the 12 months of a year."""


def doubts(stock_ages: Floats, use_times: Sequence[float], tested_ages: Floats) -> Iterator[str]:
    oldest_tested = tested_ages.max()
    if not oldest_tested:
        return
    oldest = stock_ages.max()
    is_older = np.median(stock_ages) > _FAR_OLDER * oldest_tested
    is_younger = 0 < oldest < min(oldest_tested / _FAR_YOUNGER, np.quantile(tested_ages, 0.25))
    if is_older or is_younger:
        yield (
            f"The stock's ages run from {stock_ages.min():,.4g} to {oldest:,.4g}, but those tested "
            f"from {tested_ages.min():,.4g} to {oldest_tested:,.4g}. If they are in different "
            "units, say so in the headers, as in 'Age (years)'."
        )
    if max(use_times) > _FAR_YOUNGER * oldest_tested:
        yield (
            f"use_times reach {max(use_times):,.6g}, far beyond the oldest age tested, "
            f"{oldest_tested:,.4g}. They count from now. If they are in another unit, say so, "
            'as in "90 days".'
        )
