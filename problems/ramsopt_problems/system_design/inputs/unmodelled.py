"""Columns of a parts list that would change the answer, but that the model has no place for."""

from ramsopt import Column

EXPONENTIAL = ("exponential", "exp", "constant", "constant rate", "CFR", "random")
_PERIODS = ("day", "week", "year", "yr")


def _refused(name: str, why: str, harmless: tuple[str | float, ...], *aliases: str) -> Column:
    """A column that is refused, unless each of its cells is empty or `harmless`."""
    return Column(name, required=False, aliases=aliases, refused=why, harmless=harmless)


REFUSED = (
    _refused(
        "distribution",
        "If it is the law of the life or of the repair time, rename it life_distribution or "
        "repair_distribution. Every other time is exponential",
        EXPONENTIAL,
    ),
    _refused(
        "repair_deviation",
        "Give the standard deviation of the logarithm of the repair time, as repair_spread",
        (),
        "mttr sigma",
    ),
    _refused(
        "logistic_delay",
        "Add a delay of every repair to mttr. For a wait that a stock can avoid, give lead_time "
        "and spares",
        (0,),
        *("logistics delay", "MLDT", "ALDT"),
    ),
    _refused(
        "repairable", "For what is not repaired, write never as its mttr", ("yes", "y", "true", 1)
    ),
    _refused(
        "running_hours_per_day",
        "Give the share of the time that it runs as duty",
        (),
        *("operating hours per day", "operating hours per year", "hours per day", "hours per year"),
        *(f"{hours}/{period}" for hours in ("hours", "hrs", "h") for period in _PERIODS),
        *("hours per week", "running hours per year", "run hours per day", "run hours per year"),
    ),
    _refused(
        "environment_factor",
        "No factor is applied to a failure rate. Give the rate with its factors in it",
        (1,),
        *("environmental factor", "env factor", "quality factor", "stress factor", "pi E", "πE"),
        *("pi Q", "πQ", "derating factor", "adjustment factor", "correction factor"),
    ),
    _refused(
        "one_off_cost",
        "Add what is paid once to production_cost, for each copy",
        (0,),
        *("NRE", "NRE cost", "non-recurring cost", "development cost", "tooling cost"),
        *("installation cost", "install cost", "qualification cost"),
    ),
    _refused(
        "test_interval",
        "Every failure is found at once. Add the mean time to find one to mttr",
        (0,),
        *("proof test interval", "inspection interval"),
    ),
)
