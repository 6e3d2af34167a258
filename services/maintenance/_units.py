"""The report's figures in US units. The rows themselves are always in SI."""

from functools import cache
from typing import NamedTuple

from twin.units import System, shown_in

Units = System


class Unit(NamedTuple):
    """`ending` is that of a column's name, and `factor` multiplies the SI value."""

    label: str
    ending: str
    factor: float
    digits: int


# By the ending of a field's name: its SI unit, and the decimals shown in SI and in US units.
# The longer of two endings that overlap comes first.
_ENDINGS = {"kwh_per_m3": ("kWh/m3", 3, 3), "_m3": ("m3", 1, 0), "_kg": ("kg", 1, 1), "_lps": ("L/s", 1, 0)}


@cache
def units_by_ending(units: Units) -> dict[str, Unit]:
    found = {}
    for ending, (si_unit, si_digits, us_digits) in _ENDINGS.items():
        label, factor, _ = shown_in(si_unit, units)
        if units == "us":
            joint = "_" if ending.startswith("_") else ""
            found[ending] = Unit(label, joint + label.lower().replace("/", "_per_"), factor, us_digits)
        else:
            found[ending] = Unit(label.replace("m3", "m³"), ending, factor, si_digits)
    return found


def column(name: str, units: Units) -> tuple[str, float]:
    """A field's name in these units, and what to multiply it by."""
    for ending, unit in units_by_ending(units).items():
        if name.endswith(ending):
            return name.removesuffix(ending) + unit.ending, unit.factor
    return name, 1
