"""The keys of a station file, and the rules that hold between them."""

import dataclasses
import math
from itertools import pairwise
from typing import Any

from ingest._config.keys import (
    ANY,
    NOT_NEGATIVE,
    POSITIVE,
    BadValueError,
    Keys,
    Range,
    Reader,
    at,
    between,
    flag,
    identifier,
    number,
    points,
    quantity,
    read_each,
    read_table,
    text,
    timezone,
)
from ingest._config.station_inputs import INPUT_KEYS, read_inputs
from ingest._config.station_signals import read_contacts, read_signals
from ingest._errors import InputError
from twin import ForceMain, Limits, MainSection, Pump, Sewage, Station, WetWell

_level = quantity("m", ANY)
_temperature = quantity("degC", between(0, 60, "degC"))
_station_id = identifier("-_.")
_phases = number(Range(lambda count: count in (1, 3), "1 or 3"))

_WET_WELL: Keys = {
    "diameter": ("diameter", quantity("m")),
    "length": ("length", quantity("m")),
    "width": ("width", quantity("m")),
    "area": ("area_m2", quantity("m2")),
    "areas": ("areas", points(_level, quantity("m2", NOT_NEGATIVE), '[["0 m", "1.3 m2"], ["1.1 m", "4.5 m2"]]')),
    "volumes": ("volumes", points(_level, quantity("m3", NOT_NEGATIVE), '[["0 m", "0 m3"], ["3 m", "12 m3"]]')),
    **{f"{name}_level": (f"{name}_level_m", _level) for name in ("stop", "start", "lag_start", "inlet", "high")},
    "overflow_level": ("overflow_level_m", _level),
}
# (lower, upper, whether they may be equal). The inlet may lie anywhere, and the alarm on either side of the lag start.
_LEVEL_ORDER = (
    ("stop_level", "start_level", False),
    ("stop_level", "lag_start_level", False),
    ("stop_level", "high_level", False),
    ("stop_level", "overflow_level", False),
    ("start_level", "lag_start_level", True),
    ("start_level", "high_level", True),
    ("start_level", "overflow_level", False),
    ("high_level", "overflow_level", True),
)
_FORCE_MAIN: Keys = {
    "length": ("length_m", quantity("m")),
    "diameter": ("diameter_m", quantity("m")),
    "static_head": ("static_head_m", quantity("mH2O", ANY)),
    "hazen_williams_c": ("hazen_williams_c", number(between(20, 200))),
    "minor_loss_k": ("minor_loss_k", number(NOT_NEGATIVE)),
    "sections": ("sections", lambda tables: _sections(tables)),
}
_SECTION: Keys = {
    "length": ("length_m", quantity("m")),
    "diameter": ("diameter_m", quantity("m")),
    "slope": ("slope_pct", quantity("percent", ANY)),
}
_SEWAGE: Keys = {
    "temperature": ("temperature_c", lambda value: _temperatures(value)),
    "bod": ("bod_mg_l", quantity("mg/L")),
    "cod": ("cod_mg_l", quantity("mg/L")),
    "sulfate": ("sulfate_mg_l", quantity("mg/L", NOT_NEGATIVE)),
    "ph": ("ph", number(between(0, 14))),
}
_PUMP: Keys = {
    # No dot: it parts the pump from the signal in "p1.current".
    "id": ("id", identifier("-_")),
    "design_flow": ("design_flow_m3_s", quantity("m3/s")),
    "tested_flow": ("tested_flow_m3_s", quantity("m3/s")),
    "design_head": ("design_head_m", quantity("mH2O")),
    "curve": (
        "curve",
        points(
            quantity("m3/s", NOT_NEGATIVE), quantity("mH2O", NOT_NEGATIVE), '[["0 L/s", "29 m"], ["30 L/s", "22 m"]]'
        ),
    ),
    "rated_current": ("rated_current_a", quantity("A")),
    "max_starts_per_hour": ("max_starts_per_hour", number()),
    "variable_speed": ("variable_speed", flag),
    "progressive_cavity": ("progressive_cavity", flag),
    "rated_frequency": ("rated_frequency_hz", quantity("Hz")),
    "voltage": ("voltage_v", quantity("V")),
    "power_factor": ("power_factor", number(Range(lambda factor: 0 < factor <= 1, "more than 0 and at most 1"))),
    "phases": ("phases", lambda value: int(_phases(value))),
    "service_run_hours": ("service_run_hours", quantity("h")),
    "service_starts": ("service_starts", number()),
}


def _limit_reader(unit: str) -> Reader:
    return quantity(unit, ANY if unit == "degC" else POSITIVE) if unit else number()


_LIMITS: Keys = {
    limit.metadata["key"]: (limit.name, _limit_reader(limit.metadata["unit"])) for limit in dataclasses.fields(Limits)
}


def read_station(document: dict[str, Any]) -> Station:
    fields = _read(document, _STATION)
    if "id" not in fields:
        raise BadValueError('is missing. Add a line such as id = "mill-lane" above the first [heading]', "id")
    if "pumps" not in fields:
        raise BadValueError('is missing. Add a [[pumps]] table for each pump, with a line such as id = "p1"', "pumps")
    if fields.get("discharges_to") == fields["id"]:
        raise BadValueError("names this station itself. Name the next one downstream", "discharges_to")
    for given, other in (("latitude", "longitude"), ("longitude", "latitude")):
        if given in fields and other not in fields:
            raise BadValueError(f"is missing. A station with a {given} needs its {other} too", other)
    signals = fields.pop("signals", {})
    with at("inputs"):
        fields["inputs"] = read_inputs(fields.get("inputs", []), fields["id"])
    station = Station(**fields)
    with at("signals"):
        station = dataclasses.replace(station, contacts=read_contacts(signals, station))
        return dataclasses.replace(station, signals=read_signals(signals, station))


def _read(table: object, keys: Keys) -> dict[str, Any]:
    return read_table(table, keys, _HOMES)


def _wet_well(table: Any) -> WetWell:
    fields = _read(table, _WET_WELL)
    for given, other in (("length", "width"), ("width", "length")):
        if given in table and other not in table:
            raise BadValueError(f"is missing. A well with a {given} needs its {other} too", other)
    shapes = [key for key in ("diameter", "length", "area", "areas", "volumes") if key in table]
    if len(shapes) > 1:
        raise BadValueError(f"{' and '.join(shapes)} each give the shape. Keep one")
    if "diameter" in fields:
        diameter_m = fields.pop("diameter")
        fields["area_m2"] = math.pi * diameter_m * diameter_m / 4
    if "length" in fields:
        fields["area_m2"] = fields.pop("length") * fields.pop("width")
    if math.isinf(fields.get("area_m2", 0)):
        raise BadValueError("is too large. Check the number and its unit", shapes[0])
    for lower, upper, may_equal in _LEVEL_ORDER:
        low, high = fields.get(f"{lower}_m"), fields.get(f"{upper}_m")
        if low is not None and high is not None and (low > high or (low == high and not may_equal)):
            problem = f"{table[lower]!r} must lie below {upper}, {table[upper]!r}"
            raise BadValueError(f"{problem}. Measure both upward from the level sensor's zero", lower)
    well = WetWell(**fields)
    _check_storage(well)
    return well


def _check_storage(well: WetWell) -> None:
    for (_, below), (level_m, above) in pairwise(well.volumes):
        if above < below:
            raise BadValueError(f"the volume falls at {level_m:g} m. Give the whole volume below each level", "volumes")
    if well.volumes and well.volumes[0][1] == well.volumes[-1][1]:
        raise BadValueError("the volume never rises. Give the whole volume below each level", "volumes")
    if any(area_m2 == 0 for _, area_m2 in well.areas[1:]):
        raise BadValueError("only the lowest area may be zero. Give the plan area at each level", "areas")
    if (well.areas or well.volumes) and well.working_volume_m3 == 0:
        raise BadValueError("holds no volume between stop_level and start_level. Give all levels on one datum")


def _force_main(table: Any) -> ForceMain:
    fields = _read(table, _FORCE_MAIN)
    for key in ("length", "diameter"):
        if key in table and "sections" in table:
            raise BadValueError("follows from the sections. Take it out, or take them out", key)
    return ForceMain(**fields)


def _sections(tables: object) -> tuple[MainSection, ...]:
    if not isinstance(tables, list) or not tables:
        raise BadValueError(
            'needs a list, from the pumps on. Write it like [{ length = "800 m", diameter = "150 mm" }]'
        )
    sections = []
    for count, table in enumerate(tables, 1):
        with at(f"[{count}]"):
            fields = _read(table, _SECTION)
            for key in ("length", "diameter"):
                if key not in table:
                    raise BadValueError("is missing. Each section needs its length and diameter", key)
            sections.append(MainSection(**fields))
    return tuple(sections)


def _sewage(table: object) -> Sewage:
    fields = _read(table, _SEWAGE)
    if isinstance(fields.get("temperature_c"), tuple):
        fields["monthly_temperature_c"] = fields.pop("temperature_c")
    return Sewage(**fields)


def _temperatures(value: object) -> float | tuple[float, ...]:
    if not isinstance(value, list):
        return float(_temperature(value))
    if len(value) != 12:
        raise BadValueError(f"is a list of {len(value)}. Give one temperature, or twelve from January to December")
    return read_each(value, _temperature)


def _pumps(tables: object) -> tuple[Pump, ...]:
    if not isinstance(tables, list) or not tables:
        raise BadValueError('needs a [[pumps]] table, in double brackets, for each pump, with a line such as id = "p1"')
    pumps: dict[str, Pump] = {}
    for count, table in enumerate(tables, 1):
        with at(f"[{count}]"):
            pump = _pump(table)
            # Columns are matched in any letter case, so "p1" and "P1" could not be told apart.
            if pumps.setdefault(pump.id.lower(), pump) is not pump:
                raise BadValueError(f"{pump.id!r} is taken by an earlier pump. Give each its own id", "id")
    return tuple(pumps.values())


def _pump(table: object) -> Pump:
    fields = _read(table, _PUMP)
    if "id" not in fields:
        raise BadValueError('is missing. Add a line such as id = "p1"', "id")
    for (_, before_m), (flow_m3_s, after_m) in pairwise(fields.get("curve", ())):
        if after_m >= before_m:
            problem = f"head must fall as flow rises, but does not at {flow_m3_s * 1000:g} L/s"
            raise BadValueError(f"{problem}. Give only the falling part of the curve", "curve")
    return Pump(**fields)


_STATION: Keys = {
    "id": ("id", _station_id),
    "name": ("name", text),
    "timezone": ("timezone", timezone),
    "latitude": ("latitude", number(between(-90, 90))),
    "longitude": ("longitude", number(between(-180, 180))),
    "design_inflow": ("design_inflow_m3_s", quantity("m3/s")),
    "rain_gauge": ("rain_gauge", _station_id),
    "discharges_to": ("discharges_to", _station_id),
    "household": ("household", flag),
    "energy_price": ("energy_price_per_kwh", number(NOT_NEGATIVE)),
    "wet_well": ("wet_well", _wet_well),
    "force_main": ("force_main", _force_main),
    "sewage": ("sewage", _sewage),
    "pumps": ("pumps", _pumps),
    "limits": ("limits", lambda table: Limits(**_read(table, _LIMITS))),
    # Read last, once the id and the pumps are known.
    "inputs": ("inputs", lambda tables: tables),
    "signals": ("signals", lambda table: table),
}
TABLES = {
    "": _STATION,
    "wet_well": _WET_WELL,
    "force_main": _FORCE_MAIN,
    "sewage": _SEWAGE,
    "pumps": _PUMP,
    "limits": _LIMITS,
}
_HOMES = {
    "above the first [heading]": _STATION,
    "under [wet_well]": _WET_WELL,
    "under [force_main]": _FORCE_MAIN,
    "under [sewage]": _SEWAGE,
    "under [[pumps]]": _PUMP,
    "under [limits]": _LIMITS,
    "under [[inputs]]": INPUT_KEYS,
}


def check_station_id(id: str) -> None:
    try:
        _station_id(id)
    except BadValueError as error:
        raise InputError(str(error)) from None
