"""A what-if change as a person writes it, with units as in a station file, to a `twin.what_if.Change` in SI."""

import datetime as dt
import re
from collections.abc import Callable, Mapping

from ingest._config.keys import BadValueError, Keys, Reader, between, number, quantity, read_table
from ingest._errors import InputError
from twin.outlook import OutlookError, Storm, parse_storm
from twin.what_if import Change

__all__ = ["read_change"]

_CLOCK = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])")


def _items(value: str | list[str]) -> list[str]:
    return [item.strip() for text in ([value] if isinstance(value, str) else value) for item in text.split(",")]


def _time(text: str) -> dt.time:
    if not (clock := _CLOCK.fullmatch(text.strip())):
        raise BadValueError(f"{text!r} is not a time of day. Write it like 03:30, from 00:00 to 23:59")
    return dt.time(int(clock[1]), int(clock[2]))


def _times(value: str | list[str]) -> tuple[dt.time, ...]:
    return tuple(sorted({_time(item) for item in _items(value)}))


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text.strip())
    except ValueError:
        raise BadValueError(f"{text!r} is not a date. Write it like 2026-06-01") from None


def _homes(value: object) -> int:
    if (homes := number(between(1, 1e6))(value)) % 1:
        raise BadValueError(f"{homes:g} is not a whole number")
    return int(homes)


def _storm(text: str) -> Storm:
    try:
        return parse_storm(text)
    except OutlookError as error:
        raise BadValueError(str(error)) from None


def _size(unit: str, low: float, high: float) -> Reader:
    return quantity(unit, between(low, high, unit))


def _curve(value: str | list[str]) -> tuple[tuple[float, float], ...]:
    points = [item.split("@") for item in _items(value)]
    if any(len(point) != 2 for point in points):
        raise BadValueError('write each point as flow @ head, like "0 L/s @ 29 m, 30 L/s @ 22 m"')
    return tuple(sorted((_size("m3/s", 0, 100)(flow), _size("mH2O", 0, 1000)(head)) for flow, head in points))


_level, _flow = _size("m", -10_000, 10_000), _size("m3/s", 0.00001, 100)
_KEYS: Keys = {
    "start_level": ("start_level_m", _level),
    "stop_level": ("stop_level_m", _level),
    "lag_start_level": ("lag_start_level_m", _level),
    "pump": ("pumps", lambda value: tuple(_items(value))),
    "pump_flow": ("pump_flow_m3_s", _flow),
    "pump_head": ("pump_head_m", _size("mH2O", 0.1, 1000)),
    "pump_curve": ("pump_curve", _curve),
    "pump_efficiency": ("pump_efficiency_pct", _size("%", 1, 100)),
    "pump_down_at": ("pump_down_at", _times),
    "pump_down_level": ("pump_down_level_m", _level),
    "flush_at": ("flush_at", _times),
    "flush_volume": ("flush_volume_m3", _size("m3", 0.001, 100_000)),
    "flush_flow": ("flush_flow_m3_s", _flow),
    "added_inflow": ("added_inflow_m3_s", _flow),
    "homes": ("homes", _homes),
    "home_flow": ("home_flow_m3_s", lambda value: _size("m3/day", 0.01, 100)(value) / 86_400),
    "pump_out": ("pumps_out", lambda value: tuple(_items(value))),
    "power_cut": ("power_cut_s", lambda value: _size("h", 0.01, 720)(value) * 3600),
    "power_cut_at": ("power_cut_at", _time),
    "storm": ("storm", _storm),
    "on": ("event_date", _date),
}


def read_change(options: Mapping[str, str | int | list[str] | None], spell: Callable[[str], str] = str) -> Change:
    """None is an option not given. `spell` names an option in an InputError as the user wrote it."""
    try:
        return Change(**read_table({key: value for key, value in options.items() if value is not None}, _KEYS))
    except BadValueError as error:
        raise InputError(f"{spell(error.place)}: {error.problem}") from None
