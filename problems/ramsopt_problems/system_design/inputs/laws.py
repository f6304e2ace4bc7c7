"""The laws of a row's life and repair time, from whichever columns give them."""

import math
import re
from collections.abc import Sequence

from ramsopt import InputError, Table, TableSource, fold_name
from ramsopt_problems.system_design.figures import Figures, inverse, weibull_mean
from ramsopt_problems.system_design.inputs.tables import ROUNDING, Refusal, reading_of
from ramsopt_problems.system_design.inputs.unmodelled import EXPONENTIAL
from ramsopt_problems.table_settings import mapping_setting

_EXPONENTIAL = {fold_name(word) for word in (*EXPONENTIAL, "expon", "constant failure rate")}
_WEIBULL = re.compile(r"((2|two) ?p(arameter)? )?weibull( ?\(?2( ?p)?\)?)?")
_LOGNORMAL = re.compile(r"log ?norm(al)?")
_FIXED = ("fixed", "deterministic")
_BARE_BETA = re.compile(r"(beta|β)\W*")
_LEAST_USUAL_SHAPE = 0.3


def with_life_law(given: Figures, law: str, listed: Figures) -> Figures:
    """A row's figures, with the failure rate that follows from any scale."""
    word = fold_name(law)
    if word in _EXPONENTIAL:
        if given.shape not in (None, 1):
            raise Refusal("shape", f"is not 1, but the life is said to be {law}")
        given = given._replace(shape=1.0)
    elif _WEIBULL.fullmatch(word):
        if given.shape is None and listed.shape is None:
            raise Refusal("life_distribution", "needs a figure in a column shape")
    elif word:
        why = "is not a law that a life can have here. It is exponential, or Weibull with a shape"
        raise Refusal("life_distribution", why)
    if given.scale is None:
        return given
    shape = given.shape or listed.value("shape")
    mean_life = weibull_mean(given.scale, shape)
    if given.failure_rate is None:
        return given._replace(failure_rate=1 / mean_life)
    if not math.isclose(inverse(given.failure_rate), mean_life, rel_tol=ROUNDING):
        raise Refusal(
            "scale",
            f"means a life of {mean_life:.6g} at the shape {shape:g}, but this row's mean life is "
            f"{inverse(given.failure_rate):.6g}. Keep one of the two",
        )
    return given._replace(scale=None)


def with_repair_law(given: Figures, law: str, log_mean: float, listed: Figures) -> Figures:
    """A row's figures, with the repair rate that follows from the mean of a logarithm, if any."""
    word = fold_name(law)
    if word == "constant":
        why = "could mean a constant time or a constant rate. Write fixed or exponential"
        raise Refusal("repair_distribution", why)
    if word in _EXPONENTIAL or word in _FIXED:
        spread = 0.0 if word in _FIXED else math.inf
        if given.repair_spread not in (None, spread):
            raise Refusal("repair_spread", f"is given, but the repair time is said to be {law}")
        given = given._replace(repair_spread=spread)
    elif word and not _LOGNORMAL.fullmatch(word):
        why = "is not a law that a repair time can have here: exponential, lognormal or fixed"
        raise Refusal("repair_distribution", why)
    spread = listed.overridden_by(given).value("repair_spread")
    if math.isinf(spread) and _LOGNORMAL.fullmatch(word):
        raise Refusal("repair_distribution", "needs a figure in a column repair_spread")
    if math.isnan(log_mean):
        return given
    if math.isinf(spread):
        raise Refusal("repair_log_mean", "needs a figure in a column repair_spread")
    mean_time = math.exp(log_mean + spread**2 / 2)
    if given.repair_rate is None:
        return given._replace(repair_rate=1 / mean_time)
    if not math.isclose(inverse(given.repair_rate), mean_time, rel_tol=ROUNDING):
        raise Refusal(
            "repair_log_mean",
            f"means a repair time of {mean_time:.6g}, but this row's is "
            f"{inverse(given.repair_rate):.6g}. Keep one of the two",
        )
    return given


def refuse_ambiguous_beta(table: Table, source: TableSource, figures: Sequence[Figures]) -> None:
    """A column "beta" is a Weibull shape, unless it could as well be a common cause's share."""
    if "shape" not in table or "shape" in source.columns:
        return
    header = reading_of(table, "shape")["header"]
    settling_columns = ("scale", "life_distribution", "common_cause")
    if not _BARE_BETA.fullmatch(header.casefold()) or any(
        name in table for name in settling_columns
    ):
        return
    shapes = [row.value("shape") for row in figures]
    # Only several copies can share a cause, but no life has so small a shape.
    may_be_share = min(shapes) < _LEAST_USUAL_SHAPE or any(
        shape < 1 and (row.copies > 1 or row.required is not None)
        for shape, row in zip(shapes, figures, strict=True)
    )
    if may_be_share and max(shapes) <= 1:
        raise InputError(
            f"{table.name}, column {header!r}: it could be the shape of a Weibull life, or the "
            "beta factor of a common cause. Rename it shape or common_cause, or map it: "
            f"{mapping_setting('shape', header)}."
        )
