"""The unit of time and the currency that all of a problem's figures are converted to."""

import math
import re
from dataclasses import replace
from fractions import Fraction

from ramsopt.errors import InputError
from ramsopt.units import vocabulary
from ramsopt.units.conversion import factor_between, scaled
from ramsopt.units.figures import split_figure
from ramsopt.units.parsing import (
    Dimension,
    Unit,
    UnitError,
    not_understood,
    one_currency,
    parse_unit,
)

_EXPECTED = {
    "time": "a unit of time, such as h or years",
    "rate": "a unit of rate, such as per hour, per 10^6 h or FIT",
    "money": "a currency, such as $ or kEUR",
    "share": "a unit of a probability or share, such as %",
    "factor": "a unit of a plain number",
    "count": "a unit of a count",
}


class Units:
    """The units of a study, which convert its figures.

    Where no unit is given, the first one that is met is taken, and any other is refused.

    Parameters
    ----------
    time_unit : str
        The unit of times, and of the time in rates. Numbers with no unit are already in it.
    currency : str
        The unit of money, such as "EUR" or "k$". One currency is never converted to another.

    Attributes
    ----------
    time_unit, currency : str
        As given, or else as met so far, or else empty.
    notes : list of str
        What was inferred, for the user.

    Examples
    --------
    >>> Units("hours").convert("2 years", "time")
    17520.0
    >>> Units("hours").convert(500, "rate", unit="FIT")
    5e-07
    """

    def __init__(self, time_unit: str = "", currency: str = "") -> None:
        self.time_unit = time_unit
        self.currency = currency
        self.notes: list[str] = []
        self._time_met_in = ""
        self._currency_met_in = ""
        self._currency_met = ""

    @property
    def states_time_unit(self) -> bool:
        """Whether the unit of time was given, rather than met."""
        return bool(self.time_unit) and not self._time_met_in

    def convert(
        self, figure: float | str, dimension: Dimension, unit: str = "", where: str = ""
    ) -> float:
        """Convert a figure to the study's units.

        Parameters
        ----------
        figure : float or str
            A number, or a text such as "10 years".
        dimension : {"time", "rate", "money", "share", "factor", "count"}
            What the figure measures.
        unit : str
            The unit of a figure that does not state one, such as "hours-1".
        where : str
            The figure's place, such as a file and a line, for messages.

        Raises
        ------
        InputError
            If the unit is not understood, or cannot be converted.
        """
        prefix = f"{where}: " if where else ""
        if isinstance(figure, str):
            try:
                value, own_unit = split_figure(figure)
            except ValueError as error:
                raise InputError(f"{prefix}{figure[:60]!r} {error}.") from None
            unit = own_unit or unit
        else:
            value = float(figure)
        if not unit:
            return value
        try:
            factor = self.factor(parse_unit(unit), dimension, where or repr(figure))
        except UnitError as error:
            raise InputError(f"{prefix}the unit {unit[:60]!r} {error}.") from None
        converted = scaled(value, factor)
        if math.isfinite(value) and not math.isfinite(converted):
            raise InputError(f"{prefix}{figure!r} is too large.")
        return converted

    def factor(self, unit: Unit, dimension: Dimension, where: str) -> Fraction:
        """What figures in `unit` are multiplied by. The table reader calls this."""
        if dimension in ("time", "rate") and self._is_own_label(unit, dimension):
            return Fraction(1)
        is_currency_label = unit.kind == "other" and unit.text == self.currency
        if dimension == "money" and is_currency_label:
            return Fraction(1)
        if unit.kind == "other":
            raise not_understood(unit)
        if unit.kind == dimension == "money":
            return self._money_factor(unit, where)
        if unit.kind == dimension and dimension in ("time", "rate"):
            return self._time_factor(unit, where)
        if unit.kind == "share" and dimension in ("share", "factor"):
            return unit.scale
        if unit.kind == "plain" or (unit.kind == "count" and dimension in ("count", "money")):
            return Fraction(1)
        if unit.kind == "multiple":
            return self._multiple_factor(unit, dimension)
        raise UnitError(f"is not {_EXPECTED.get(dimension, 'a unit')}")

    def label(self, dimension: Dimension | None) -> str:
        """The unit that figures of this dimension are converted to, or "" if it has no name."""
        if dimension == "rate" and self.time_unit:
            return f"per {self.time_unit.removesuffix('s') or self.time_unit}"
        return {"time": self.time_unit, "money": self.currency}.get(dimension or "", "")

    def _is_own_label(self, unit: Unit, dimension: Dimension) -> bool:
        """A study may count time in anything, such as "dives", if it is the same throughout."""
        if unit.kind != "other" or not self.time_unit:
            return False
        start = r"(?:1 ?/|/|per) ?" if dimension == "rate" else ""
        label = re.escape(self.time_unit.removesuffix("s"))
        return re.fullmatch(f"{start}{label}s?", unit.text, re.IGNORECASE) is not None

    def _time_factor(self, unit: Unit, where: str) -> Fraction:
        if not self.time_unit:
            self.time_unit = unit.base
            self._time_met_in = where
            self.notes.append(
                f"No time_unit is given, so it is {unit.base}, as in {where}. "
                "Numbers with no unit are read in it."
            )
        if self._time_met_in and unit.base != self.time_unit:
            raise UnitError(
                f"counts {unit.base}, but {self._time_met_in} counts {self.time_unit}. Say which "
                'unit the results and the numbers with no unit are in, as in time_unit = "hours"'
            )
        target = parse_unit(self.time_unit)
        if target.kind != "time":
            raise UnitError(
                f"cannot be converted to the time_unit {self.time_unit!r}, which "
                f"{not_understood(target)}"
            )
        if unit.kind == "rate":
            target = Unit(f"per {target.text}", "rate", target.base, 1 / target.scale)
        return factor_between(unit, target)

    def _money_factor(self, unit: Unit, where: str) -> Fraction:
        currency = one_currency({unit.base, self._currency_met or unit.base})
        if currency is None:
            raise UnitError(
                f"is another currency than the {self._currency_met} of {self._currency_met_in}, "
                "and currencies are never converted. Give all costs in one currency"
            )
        self._currency_met = currency
        self._currency_met_in = self._currency_met_in or where
        if not self.currency:
            self.currency = unit.text if unit.scale == 1 and len(unit.text) <= 3 else unit.base
        target = parse_unit(self.currency)
        if target.kind == "multiple":
            target = replace(target, kind="money", base=unit.base)
        if target.kind == "money":
            return factor_between(unit, target)
        # The currency is a free label, such as "dollars at today's prices".
        words = set(re.findall(r"[^\W\d]+", self.currency.casefold()))
        if unit.scale != 1 or words & {*vocabulary.MULTIPLES, *vocabulary.MONEY_MULTIPLES}:
            raise UnitError(
                f"cannot be converted to the currency {self.currency!r}. "
                'Name that as in currency = "EUR" or "kEUR"'
            )
        return Fraction(1)

    def _multiple_factor(self, unit: Unit, dimension: Dimension) -> Fraction:
        is_small = dimension in ("rate", "share")
        if unit.scale != 1 and (unit.scale < 1) != is_small:
            raise UnitError(
                "could multiply the figures, or say that they were multiplied. "
                "Write the whole unit, such as per 10^6 h"
            )
        # Thousands, in a study that counts in kEUR, are not thousands of kEUR.
        study_unit = parse_unit(self.label(dimension))
        return unit.scale / study_unit.scale
