"""Turns NumPy and Python values into strict JSON."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def jsonable(value: Any) -> Any:
    """Plain values for strict JSON, where infinity is the text "inf"."""
    # Large tables are mostly floats, and the tests of type below are slow.
    if value is None or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        # Candidates hold many plain numbers and names, for which a call would be the main cost.
        return {
            str(key): item if type(item) in (int, str) else jsonable(item)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return str(value)
