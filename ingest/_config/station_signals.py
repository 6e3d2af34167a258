"""The [signals] table: where each signal is found, and in what unit."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ingest._config.keys import (
    ANY,
    BadValueError,
    Keys,
    Range,
    at,
    between,
    flag,
    number,
    quantity,
    read_table,
    suggest,
    text,
)
from ingest._sources import contradicts, fold, to_standard
from twin import Contact, SignalSource, Station, signal_units
from twin.signals import PUMP_SIGNALS, RAIN_SIGNALS, STATION_SIGNALS, signal_row

_KEYS: Keys = {
    "source": ("source", text),
    "unit": ("unit", text),
    "unit_assumed": ("unit_assumed", flag),
    "scale": ("scale", number(Range(bool, "other than zero"))),
    "tip": ("tip", quantity("mm", between(0.01, 5, "mm"))),
    "offset": ("offset", number(ANY)),
    "normally_closed": ("normally_closed", flag),
    "severity": ("severity", lambda value: _severity(value)),
    "label": ("label", text),
}
_SEVERITIES = ("critical", "warning", "info")


def read_contacts(table: object, station: Station) -> tuple[Contact, ...]:
    """The station's own contacts: the entries that have a severity."""
    contacts = []
    for signal, entry in _entries(table, station):
        if isinstance(entry, dict) and entry.keys() & {"severity", "label"}:
            with at(signal if signal.isprintable() else repr(signal)):
                contacts.append(_contact(signal, read_table(entry, _KEYS), station))
    return tuple(contacts)


def _contact(signal: str, fields: dict[str, Any], station: Station) -> Contact:
    pump_id, dot, name = signal.rpartition(".")
    if name in PUMP_SIGNALS or name in STATION_SIGNALS:
        raise BadValueError("is a standard signal's name, which takes no severity or label. Give yours another name")
    if dot and pump_id not in (ids := [pump.id for pump in station.pumps]):
        raise BadValueError(f"{pump_id!r} is not a pump of this station. {suggest(pump_id, ids)}")
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise BadValueError("cannot be a contact's name. Use up to 40 small letters, digits and _, as in door_open")
    if "severity" not in fields:
        raise BadValueError(f"is missing. Give one of: {', '.join(_SEVERITIES)}", "severity")
    label = fields.get("label", name.replace("_", " ").capitalize())
    return Contact(signal=signal, label=label, severity=fields["severity"])


def _severity(value: object) -> str:
    if (severity := text(value).lower()) not in _SEVERITIES:
        raise BadValueError(f"{value!r} is not a severity. {suggest(severity, _SEVERITIES)}")
    return severity


def read_signals(table: object, station: Station) -> dict[str, SignalSource]:
    units = signal_units(station)
    signals: dict[str, SignalSource] = {}
    for signal, entry in _entries(table, station):
        with at(signal if signal.isprintable() else repr(signal)):
            if signal not in units:
                raise BadValueError(
                    f"is not a signal of this station, nor a contact with a severity. {suggest(signal, units)}"
                )
            if signal in signals:
                raise BadValueError("is given twice. Keep one")
            fields = read_table({"source": entry} if isinstance(entry, str) else entry, _KEYS)
            if "tip" in fields:
                fields = _in_tips(signal, fields)
            with at("unit"):
                scale, offset = to_standard(fields["unit"], signal, station) if "unit" in fields else (1.0, 0.0)
            signals[signal] = SignalSource(source=fields.get("source", signal), scale=scale, offset=offset)
            if "unit" not in fields:
                _refuse_unit_only_in_name(signal, signals[signal], station)
            # The file's scale and offset take a raw count to `unit`.
            signals[signal] = replace(
                signals[signal],
                scale=fields.get("scale", 1.0) * scale,
                offset=fields.get("offset", 0.0) * scale + offset,
                unit_assumed=fields.get("unit_assumed", False),
            )
            if fields.get("normally_closed"):
                signals[signal] = _reversed(signal, signals[signal], station)
            _refuse_copied_source(signal, signals)
    return signals


def _in_tips(signal: str, fields: dict[str, Any]) -> dict[str, Any]:
    if signal not in RAIN_SIGNALS:
        raise BadValueError(f"is only for {' and '.join(RAIN_SIGNALS)}. Take it out", "tip")
    for key in fields.keys() & {"unit", "scale"}:
        raise BadValueError("does not go with tip, which makes the values a count of tips. Keep one of them", key)
    return fields | {"unit": "mm", "scale": fields["tip"]}


def _reversed(signal: str, mapped: SignalSource, station: Station) -> SignalSource:
    """A reading is stored by what it means, so that 1 is "so" however the contact is wired."""
    if signal_row(signal, station).nature != "state":
        raise BadValueError("is only for a contact, which is on or off. Take it out", "normally_closed")
    return replace(mapped, scale=-mapped.scale, offset=1 - mapped.offset)


def _entries(table: object, station: Station) -> Iterator[tuple[str, object]]:
    if not isinstance(table, dict):
        raise BadValueError('must be a table. Under [signals], write lines like level = { source = "LT101" }')
    pump_ids = {pump.id for pump in station.pumps}
    for key, entry in table.items():
        # TOML reads p1.current without quotes as a table named p1.
        if key in pump_ids and isinstance(entry, dict) and not entry.keys() & _KEYS:
            yield from ((f"{key}.{name}", inner) for name, inner in entry.items())
        else:
            yield key, entry


def _refuse_unit_only_in_name(signal: str, mapped: SignalSource, station: Station) -> None:
    named = re.search(r"[(\[]([^()\[\]]+)[)\]]$", mapped.source)
    if named and contradicts(named[1], signal, mapped, station):
        standard = signal_units(station)[signal]
        raise BadValueError(
            f"{mapped.source!r} seems to be in {named[1]}, but would be read in {standard}. "
            f"Add unit = {named[1]!r}, or unit = {standard!r} if the name is wrong"
        )


def _refuse_copied_source(signal: str, signals: dict[str, SignalSource]) -> None:
    """One meter may serve a pump and its station, but two pumps on one source are a line copied and not changed."""
    pump_id, _, name = signal.rpartition(".")
    own = signals[signal]
    for other, mapped in signals.items():
        if fold(mapped.source) != fold(own.source):
            continue
        other_pump_id, _, other_name = other.rpartition(".")
        if pump_id and other_pump_id not in ("", pump_id):
            raise BadValueError(f"{mapped.source!r} is already the source of {other}. Give each pump its own")
        if name == other_name and mapped.scale != own.scale:
            raise BadValueError(f"{mapped.source!r} is the source of {other} in another unit. Give both the same unit")
