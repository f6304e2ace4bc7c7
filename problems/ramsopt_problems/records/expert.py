"""Turns the `prior` and the `shape` that `fit` is given into a `Prior`."""

import math
from collections.abc import Mapping
from typing import Any

from ramsopt import InputError, Units, same_name, suggest
from ramsopt_problems.records.estimation.laws import Law
from ramsopt_problems.records.estimation.maximum import LOG_SLOPE_RANGE
from ramsopt_problems.records.estimation.prior import Belief, Prior
from ramsopt_problems.records.options import Opinion

_MEAN = "mean"
_LIFE_RANGE = (1e-30, 1e30)
_SHAPE_RANGE = (math.exp(LOG_SLOPE_RANGE[0]), 1000)


def parse_prior(law: Law, given: Any, shape: Any, units: Units) -> Prior:
    opinions = _opinions(law, given, shape)
    slope = None
    known_slope = 1.0 if law.shape_name is None else None
    if law.shape_name in opinions:
        name = law.shape_name
        where = "shape" if shape is not None else f"prior.{name}"
        belief = _belief(opinions.pop(name), where, Units(), is_life=False)
        if not isinstance(belief, Belief):
            known_slope = belief**law.shape_power
        else:
            slope = belief if law.shape_power == 1 else belief.reciprocal()
    if not opinions:
        return Prior(slope, known_slope=known_slope)
    if len(opinions) > 1:
        raise InputError(f"prior: give the {law.scale_name} or the mean, but not both.")
    ((name, opinion),) = opinions.items()
    life = _belief(opinion, f"prior.{name}", units, is_life=True)
    if not isinstance(life, Belief):
        raise InputError(
            f"prior.{name}: a figure that is known leaves nothing to fit. Say how unsure it is, "
            f"as in {{ median = {life:g}, factor = 2 }}."
        )
    return Prior(slope, life, name == _MEAN, known_slope)


def _opinions(law: Law, given: Any, shape: Any) -> dict[str, Opinion]:
    names = list(dict.fromkeys(filter(None, [law.shape_name, law.scale_name, _MEAN])))
    if not isinstance(given, Mapping | None):
        example = f"{{ {law.scale_name} = {{ median = 8000, factor = 2 }} }}"
        raise InputError(f"prior: expected a table such as {example}.")
    opinions = {}
    for key, value in (given or {}).items():
        name = same_name(key, names)
        if name not in names:
            raise InputError(f"prior: the {law.title} law has no {key!r}. {suggest(key, names)}")
        opinions[name] = Opinion.parse(value, f"prior.{name}")
    if shape is not None:
        if "shape" not in names:
            raise InputError(f"shape: the {law.title} law has no shape.")
        if "shape" in opinions:
            raise InputError("The shape is given as known, and also has a prior. Keep one.")
        opinions["shape"] = Opinion.parse(shape, "shape")
    return opinions


def _belief(opinion: Opinion, where: str, units: Units, is_life: bool) -> Belief | float:
    """A number stands for a figure that is known."""
    least, most = _LIFE_RANGE if is_life else _SHAPE_RANGE

    def number(figure: float | str | None, may_be_zero: bool = False) -> float:
        value = units.convert(figure or 0, "time" if is_life else "factor", where=where)
        if not (least <= value <= most or (may_be_zero and value == 0)):
            raise InputError(f"{where}: {figure!r} must lie between {least:g} and {most:g}.")
        return value

    if opinion.factor == 1:
        return number(opinion.median)
    if opinion.factor is not None:
        return Belief.lognormal(number(opinion.median), opinion.factor)
    low = number(opinion.low, may_be_zero=True)
    high = number(opinion.high)
    if low >= high:
        raise InputError(f"{where}: low must be below high.")
    return Belief.uniform(low, high)
