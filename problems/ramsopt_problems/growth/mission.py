"""Brings the mission time and the failure rates into one unit of time.

They have a clock of their own, since tasks are planned in weeks while a mission lasts hours.
"""

from ramsopt import InputError, Units

_KEY = "problem.mission_time"


class Mission:
    """The mission time as it was given, and the `units` in which to read the failure rates."""

    def __init__(self, mission_time: float | str, time_unit: str) -> None:
        own = Units()
        self._time = own.convert(mission_time, "time", where=_KEY)
        self._own_unit = own.time_unit
        self._time_unit = time_unit
        self.units = Units(self._own_unit or time_unit)
        if self._time <= 0:
            raise InputError(f"{_KEY}: should be greater than 0, got {mission_time!r}")

    def time(self, rate_unit: str) -> float:
        """The mission time in the unit of the rates as read. `rate_unit` is their table's."""
        if not self._time_unit or bool(rate_unit) == bool(self._own_unit):
            return self._time
        if rate_unit:
            if _is_for_planning(self._time_unit) and not self._counts_time_unit(rate_unit):
                raise InputError(
                    f"{_KEY}: {self._time:g} could be in the time of the failure rates "
                    f"({rate_unit}), or in the time_unit ({self._time_unit}). Give its unit, as in "
                    f'mission_time = "{self._time:g} hours".'
                )
            return self._time
        if _is_for_planning(self._time_unit) and not _is_for_planning(self._own_unit):
            raise InputError(
                f"{_KEY} is in {self._own_unit}, and the time_unit is {self._time_unit}, so the "
                "failure rates could be per either. Give their unit in their header, as in "
                "'failure_rate (per hour)'."
            )
        return Units(self._time_unit).convert(self._time, "time", self._own_unit, _KEY)

    def _counts_time_unit(self, rate_unit: str) -> bool:
        own = Units()
        try:
            own.convert(1, "rate", rate_unit)
        except InputError:
            return False
        return Units(self._time_unit).convert(1, "time", own.time_unit) == 1


def _is_for_planning(unit: str) -> bool:
    """Whether it is a day or longer."""
    try:
        return Units("hours").convert(1, "time", unit) >= 24
    except InputError:
        return False
