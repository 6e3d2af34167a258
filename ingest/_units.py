"""Units as engineers write them. Their sizes are those of `twin.units`.

A table, not pint: importing pint and loading its registry adds about 0.6 s to every command. Each look-up also knows
what kind of quantity is wanted, so letter case need not matter, and `F`, `C` and `MG` mean what they do on a drawing.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from twin import units

Sizes = dict[str, float]

_DAY_S = 86400.0


def _sizes(spellings: Sizes) -> Sizes:
    return {name: size for names, size in spellings.items() for name in names.split()}


def _power(exponent: int, prefixes: str) -> Sizes:
    forms = [f"{{}}{exponent}", *(f"{prefix}{{}}" for prefix in prefixes.split())]
    return {form.format(name): size**exponent for name, size in _LENGTH.items() for form in forms}


def _per_time(amounts: Sizes) -> Sizes:
    return {f"{amount}/{time}": size / seconds for amount, size in amounts.items() for time, seconds in _TIME.items()}


_LENGTH = _sizes(
    {
        "m meter meters metre metres": 1,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "cm centimeter centimeters centimetre centimetres": 1e-2,
        "km kilometer kilometers kilometre kilometres": 1e3,
        "ft foot feet '": units.FOOT_M,
        'in inch inches "': units.INCH_M,
        "yd yard yards": units.YARD_M,
        "mi mile miles": units.MILE_M,
    }
)
_TIME = _sizes(
    {
        "s sec secs second seconds": 1,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": _DAY_S,
        "week weeks": 7 * _DAY_S,
    }
)
_VOLUME = _power(3, "cu cubic") | _sizes(
    {
        "l liter liters litre litres": 1e-3,
        "kl": 1,
        "ml megaliter megaliters megalitre megalitres": 1e3,
        "cf": units.FOOT_M**3,
        "gal gallon gallons usgal usgallon usgallons": units.US_GALLON_M3,
        "kgal": 1e3 * units.US_GALLON_M3,
        "mg mgal": 1e6 * units.US_GALLON_M3,
        "impgal ukgal imperialgallon imperialgallons": units.IMPERIAL_GALLON_M3,
    }
)
_FLOW = _per_time(_VOLUME) | _sizes(
    {
        "lps": 1e-3,
        "lpm": 1e-3 / 60,
        "mld": 1e3 / _DAY_S,
        "cms cumec cumecs": 1,
        "cmh": 1 / 3600,
        "gpm usgpm": units.US_GALLON_M3 / 60,
        "gph": units.US_GALLON_M3 / 3600,
        "gpd": units.US_GALLON_M3 / _DAY_S,
        "mgd": 1e6 * units.US_GALLON_M3 / _DAY_S,
        "igpm impgpm ukgpm": units.IMPERIAL_GALLON_M3 / 60,
        "cfs": units.FOOT_M**3,
        "cfm": units.FOOT_M**3 / 60,
    }
)
_PRESSURE = _sizes(
    {
        "pa": 1,
        "hpa mbar": 100,
        "kpa kn/m2": 1e3,
        "mpa": 1e6,
        "bar barg": 1e5,
        "psi psig": units.PSI_PA,
        "psf lb/ft2 lbf/ft2": units.PSI_PA / 144,
        "ksf": 1e3 * units.PSI_PA / 144,
    }
) | {name + column: size * units.METRE_OF_WATER_PA for name, size in _LENGTH.items() for column in ("", "h2o", "wc")}
_FAHRENHEIT, _KELVIN = "degf °f f fahrenheit", "k kelvin"
# What each scale reads at 0 °C.
_FREEZING = _sizes({_FAHRENHEIT: units.FAHRENHEIT_AT_FREEZING, _KELVIN: units.KELVIN_AT_FREEZING})


class _Kind(NamedTuple):
    name: str
    usual: str
    sizes: Sizes


# A unit asked for is of the first kind that has it: "m" is a length, and "ppm" a gas reading.
_KINDS = (
    _Kind("length", "m, mm, ft or in", _LENGTH),
    _Kind("area", "m2 or ft2", _power(2, "sq square") | {"sf": units.FOOT_M**2}),
    _Kind("volume", "m3, L, gal or ft3", _VOLUME),
    _Kind("flow", "L/s, m3/h, Ml/d, gpm, MGD or cfs", _FLOW),
    _Kind("time", "s, min, h or d", _TIME),
    _Kind("velocity", "m/s or ft/s", _per_time(_LENGTH) | {"fps": units.FOOT_M}),
    _Kind("head or pressure", "m, ft, kPa, bar or psi", _PRESSURE),
    _Kind("temperature", "degC or degF", _sizes({"degc °c c celsius": 1, _FAHRENHEIT: units.FAHRENHEIT_K, _KELVIN: 1})),
    _Kind("gas concentration", "ppm or ppb", _sizes({"ppm ppmv": 1, "ppb": 1e-3})),
    _Kind("concentration", "mg/L or g/m3", _sizes({"mg/l g/m3 ppm": 1, "g/l kg/m3": 1e3, "ug/l μg/l": 1e-3})),
    _Kind("current", "A", _sizes({"a amp amps ampere amperes": 1, "ma": 1e-3, "ka": 1e3})),
    _Kind("voltage", "V or kV", _sizes({"v volt volts vac": 1, "kv": 1e3})),
    _Kind(
        "power",
        "kW, W or hp",
        _sizes({"w watt watts": 1, "kw kilowatt kilowatts": 1e3, "mw": 1e6, "hp": units.HORSEPOWER_W}),
    ),
    _Kind("frequency", "Hz", _sizes({"hz hertz": 1})),
    _Kind("percentage", "%", _sizes({"% percent pct": 1})),
    _Kind("angle", "deg or rad", _sizes({"deg °": math.pi / 180, "rad radian radians": 1})),
)

_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_FEET_AND_INCHES = re.compile(r"(\d+)\s*(?:ft|feet|')[\s-]*(\d+(?:\.\d+)?)\s*(?:in|inch|inches|\")")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")


class UnitError(ValueError):
    """A quantity or unit that cannot be read. The message gives the cure; the caller adds the place."""


class Conversion(NamedTuple):
    scale: float
    offset: float


@lru_cache(maxsize=1024)
def conversion(unit: str, to: str) -> Conversion:
    """How a value in `unit` becomes one in `to`: value * scale + offset."""
    kind, name, target = _kind_of(to), _plain(unit), _plain(to)
    if name not in kind.sizes:
        raise UnitError(f"{unit!r} is not a known unit of {kind.name}. Use one such as {kind.usual}")
    if name.partition("/")[0] == "ml" and unit.lstrip().startswith("m"):
        raise UnitError(f"{unit!r} is in millilitres. Write Ml for megalitres")
    scale = kind.sizes[name] / kind.sizes[target]
    return Conversion(scale, _FREEZING.get(target, 0) - _FREEZING.get(name, 0) * scale)


def is_unit(text: str) -> bool:
    """Whether it is a known unit of any kind."""
    name = _plain(text)
    return any(name in kind.sizes for kind in _KINDS)


def parse_quantity(text: str, to: str) -> float:
    """The value in `to` of a number with its unit, such as "450 gpm" or "8 ft 6 in"."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if both := _FEET_AND_INCHES.fullmatch(text):
        text = f"{int(both[1]) * 12 + float(both[2])} in"
    parts = _QUANTITY.fullmatch(text)
    if not parts:
        raise UnitError(f"{text!r} is not a number with its unit. Write a number, then {_kind_of(to).usual}")
    if not parts[2]:
        raise UnitError(f"{text} needs a unit ({_kind_of(to).usual}). {_with_unit(text, _kind_of(to))}")
    scale, offset = conversion(parts[2], to)
    value = _number(parts[1]) * scale + offset
    if not math.isfinite(value):
        raise UnitError(f"{text!r} is too large. Check the number")
    # Twelve digits drop the conversion's rounding error, so that "68 degF" equals "20 degC".
    return float(f"{value:.12g}")


def _with_unit(digits: str, kind: _Kind) -> str:
    # A bare 0.7 is most likely a fraction, and "0.7 %" would be a hundredth of it.
    if kind.name == "percentage" and re.fullmatch(r"[-+]?(0?[.,]\d*[1-9]\d*|1(\.0*)?)", digits):
        return f'If it is a fraction, write it in quotes as "{100 * _number(digits):g} %"'
    return f'Write it in quotes, as "{digits} {re.split(",| or ", kind.usual)[0]}"'


def _number(digits: str) -> float:
    grouped = _THOUSANDS.fullmatch(digits)
    if grouped and digits.count(",") == 1 and not grouped[2]:
        either = f"{digits.replace(',', '')} or {digits.replace(',', '.')}"
        raise UnitError(f"the comma in {digits} can be read two ways. Write {either}")
    try:
        return float(digits.replace(",", "" if grouped else "."))
    except ValueError:
        raise UnitError(f"{digits!r} is not a number. Write it like 1234.5") from None


@lru_cache(maxsize=64)
def _kind_of(unit: str) -> _Kind:
    for kind in _KINDS:
        if _plain(unit) in kind.sizes:
            return kind
    raise LookupError(f"the table of units has no {unit!r}")


def _plain(unit: str) -> str:
    """One spelling for `m³/h`, `m^3 / H` and `m3 per h`."""
    name = unicodedata.normalize("NFKC", unit.replace("\N{MASCULINE ORDINAL INDICATOR}", "°")).lower()
    return re.sub(r"[\s_^.]|\*\*", "", re.sub(r"degrees?", "deg", name.replace(" per ", "/")))
