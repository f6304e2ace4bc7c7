"""Fits a law of life to one set of field records."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ramsopt import InputError, Table, Units, list_names, read_table, same_name, suggest
from ramsopt_problems.records.estimation.laws import LAWS, WEIBULL
from ramsopt_problems.records.estimation.lifetimes import Lifetimes
from ramsopt_problems.records.estimation.likelihood import Likelihood
from ramsopt_problems.records.estimation.maximum import NoFailure, NoMaximum, OpenShape
from ramsopt_problems.records.expert import parse_prior
from ramsopt_problems.records.inputs.columns import COLUMNS, OPTIONAL_OWNERS, OWNER_NAMES
from ramsopt_problems.records.inputs.reading import Records, read_records
from ramsopt_problems.records.options import RecordSource
from ramsopt_problems.records.result import Fit
from ramsopt_problems.table_settings import ignore_setting


def fit(
    records: Any,
    law: str = "weibull",
    *,
    prior: Mapping[str, Any] | None = None,
    shape: float | None = None,
    where: Mapping[str, str] | None = None,
    time_unit: str = "",
) -> Fit:
    """Fit a law of life to censored, truncated and grouped records, by maximum likelihood.

    Parameters
    ----------
    records : path, DataFrame, dict of columns, list of rows, or Lifetimes
        The table. It has the columns `time` and `event`, or `lower` and `upper`, or `installed`
        and `removed`; and it may have `entry` and `count`. A dict of a table's keys is also
        accepted, which may have `events`, `as_of` and `date_order` beside `path` or `data`.
    law : {"weibull", "lognormal", "exponential"}, default "weibull"
    prior : mapping, optional
        An expert's word on a parameter, or on the `mean`, by its name. Each is a dict of `median`
        and `factor`, for a lognormal law whose 95% point is their product, or of `low` and `high`,
        for a uniform law. A parameter with no entry has a prior that is flat in its logarithm.
    shape : float, optional
        The Weibull shape, if it is known. Only the scale is then fitted.
    where : mapping, optional
        The `component`, or the `from` and `to`, whose records to use, if the table has several.
    time_unit : str, optional
        The unit to convert all ages to. By default it is the table's own, and days for dates.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the table has a fault, or if the likelihood has no maximum and neither a prior nor a
        known shape makes up for that.

    References
    ----------
    Meeker and Escobar (1998), "Statistical Methods for Reliability Data", chapters 8 and 14.

    Examples
    --------
    >>> from ramsopt_problems.records import fit
    >>> records = {
    ...     "time": [410, 620, 700, 850, 930, 1000],
    ...     "event": ["F", "F", "F", "F", "F", "S"],
    ...     "count": [1, 1, 1, 1, 1, 3],
    ... }
    >>> result = fit(records)
    >>> round(result.parameters["shape"], 2), round(result.parameters["scale"])
    (3.24, 998)
    >>> result.wear_out
    True
    """
    name = same_name(law, LAWS)
    if name not in LAWS:
        raise InputError(f"There is no law {law!r}. {suggest(law, LAWS)}")
    units = Units(time_unit)
    table = None
    notes = []
    if isinstance(records, Lifetimes):
        if where:
            raise InputError("`where` chooses among a table's rows, and Lifetimes has no names.")
        lifetimes = records
    else:
        source = RecordSource.parse(records)
        table = read_table(source, [*COLUMNS, *OPTIONAL_OWNERS], units=units)
        all_records = read_records(table, source, units)
        lifetimes = _chosen_records(table, all_records, where or {})
        notes = [*table.notes, *all_records.notes]
    beliefs = parse_prior(LAWS[name], prior, shape, units)
    likelihood = Likelihood(LAWS[name], lifetimes)
    try:
        return Fit(likelihood, beliefs, units.time_unit, notes, table.account if table else None)
    except NoMaximum as error:
        place = f"{table.name}: " if table else ""
        raise InputError(f"{place}{error} {_advice(error, likelihood)}") from None


def _chosen_records(table: Table, records: Records, where: Mapping[str, str]) -> Lifetimes:
    """Records of several components are pooled only if the user says so."""
    is_chosen = np.ones(len(table), bool)
    for column, wanted in where.items():
        if column not in OWNER_NAMES or column not in table:
            raise InputError(f"{table.name} has no column {column!r} to choose records by.")
        names = dict.fromkeys(table[column].tolist())
        spellings = [name for name in names if same_name(name, [str(wanted)]) == str(wanted)]
        if not spellings:
            raise InputError(f"{table.name} has no {column} {wanted!r}. {suggest(wanted, names)}")
        is_chosen &= np.isin(table[column], spellings)
    for column in OWNER_NAMES:
        if column in table and column not in where:
            names = dict.fromkeys(table[column][is_chosen].tolist())
            if len(names) > 1:
                read_columns = table.account["columns"]
                header = next(one["header"] for one in read_columns if one["read_as"] == column)
                raise InputError(
                    f"{table.name} has several names under {header!r}: {list_names(names)}. Choose "
                    f"one, as in --set {column}=NAME, or pool them: {ignore_setting(header)}."
                )
    chosen = records.lifetimes(np.flatnonzero(is_chosen))
    if not chosen.units:
        raise InputError(f"{table.name} has no such records, or each has a count of 0.")
    return chosen


def _advice(error: NoMaximum, likelihood: Likelihood) -> str:
    law = likelihood.law
    known_shape = "shape=2" if law is WEIBULL else "prior.sigma=0.5"
    life_prior = f"--set 'prior.{law.scale_name} = {{ median = 8000, factor = 2 }}'"
    if isinstance(error, NoFailure) and law.shape_name:
        life_prior += f" --set {known_shape}"
    if isinstance(error, OpenShape):
        return (
            f"Give the {law.shape_name}, as in --set {known_shape}, or a prior for it. "
            "Or use --law exponential."
        )
    if isinstance(error, NoFailure) and likelihood.lifetimes.exposure:
        return (
            f"For a lower limit to the life, give the {law.shape_name}, as in --set {known_shape}, "
            f"or use --law exponential. For an estimate, give a prior, as in {life_prior}."
        )
    return f"Give a prior, as in {life_prior}."
