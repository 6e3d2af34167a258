"""The size of each unit that is no decimal multiple of an SI one, and the US counterpart of each SI unit shown.

Everything is computed and stored in SI. These sizes serve to read what users write, and to show figures in US units.
"""

from typing import Literal, NamedTuple

__all__ = [
    "FAHRENHEIT_AT_FREEZING",
    "FAHRENHEIT_K",
    "FOOT_M",
    "HORSEPOWER_W",
    "IMPERIAL_GALLON_M3",
    "INCH_M",
    "KELVIN_AT_FREEZING",
    "METRE_OF_WATER_PA",
    "MILE_M",
    "POUND_KG",
    "PSI_PA",
    "US_COUNTERPARTS",
    "US_GALLON_M3",
    "YARD_M",
    "System",
    "Unit",
    "shown_in",
]

System = Literal["si", "us"]

INCH_M = 0.0254
FOOT_M = 0.3048
YARD_M = 0.9144
MILE_M = 1609.344
US_GALLON_M3 = 3.785411784e-3
IMPERIAL_GALLON_M3 = 4.54609e-3
POUND_KG = 0.45359237
PSI_PA = 6894.757293168
METRE_OF_WATER_PA = 9806.65
HORSEPOWER_W = 745.69987
FAHRENHEIT_K = 5 / 9
FAHRENHEIT_AT_FREEZING = 32.0
KELVIN_AT_FREEZING = 273.15


class Unit(NamedTuple):
    """A unit to show a figure in. The figure is its SI value times `scale`, plus `offset`."""

    label: str
    scale: float = 1.0
    offset: float = 0.0

    def of(self, si_value: float) -> float:
        return si_value * self.scale + self.offset


# By the SI unit, as the API spells it. A unit that is not here, such as kW or ppm, is the same in both systems.
US_COUNTERPARTS = {
    "m": Unit("ft", 1 / FOOT_M),
    "mm": Unit("in", 1e-3 / INCH_M),
    "m3/mm": Unit("gal/in", 1000 * INCH_M / US_GALLON_M3),
    "%/mm": Unit("%/in", 1000 * INCH_M),
    "m/s": Unit("ft/s", 1 / FOOT_M),
    "L/s": Unit("gpm", 0.06 / US_GALLON_M3),
    "m3": Unit("gal", 1 / US_GALLON_M3),
    "m3/day": Unit("gal/day", 1 / US_GALLON_M3),
    "kWh/m3": Unit("kWh/kgal", 1000 * US_GALLON_M3),
    "kg": Unit("lb", 1 / POUND_KG),
    "kg/day": Unit("lb/day", 1 / POUND_KG),
    "°C": Unit("°F", 1 / FAHRENHEIT_K, FAHRENHEIT_AT_FREEZING),
}


def shown_in(si_unit: str, system: System) -> Unit:
    """The unit in which a figure that is held in `si_unit` is shown: `shown_in("L/s", "us").of(10)` is 158.5 gpm."""
    return US_COUNTERPARTS[si_unit] if system == "us" and si_unit in US_COUNTERPARTS else Unit(si_unit)
