"""The formulas of rewards."""

import functools
from typing import Any

import numpy as np

from ramsopt import Formula, InputError


@functools.lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    return Formula(text)


def finite_rewards(formula: Formula, **columns: Any) -> Any:
    """Evaluate a reward at each age and duration, and refuse a result that is not finite.

    Each of the `columns` has the shape (points,), and so has the result.
    """
    rewards = formula(columns)
    is_finite = np.isfinite(rewards)
    if not is_finite.all():
        first_fault = int(np.argmin(is_finite))
        point = ", ".join(f"{name} {column[first_fault]:.6g}" for name, column in columns.items())
        raise InputError(f"The formula {formula.text!r} has no finite value at {point}.")
    return rewards
