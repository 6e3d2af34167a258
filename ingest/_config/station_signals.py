"""The [signals] table: where each signal is found, and in what unit."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ingest._config.keys import ANY, BadValueError, Keys, Range, at, flag, number, read_table, suggest, text
from ingest._sources import contradicts, fold, to_standard
from twin import SignalSource, Station, signal_units

_KEYS: Keys = {
    "source": ("source", text),
    "unit": ("unit", text),
    "unit_assumed": ("unit_assumed", flag),
    "scale": ("scale", number(Range(bool, "other than zero"))),
    "offset": ("offset", number(ANY)),
}


def read_signals(table: object, station: Station) -> dict[str, SignalSource]:
    units = signal_units(station)
    signals: dict[str, SignalSource] = {}
    for signal, entry in _entries(table, station):
        with at(signal if signal.isprintable() else repr(signal)):
            if signal not in units:
                raise BadValueError(f"is not a signal of this station. {suggest(signal, units)}")
            if signal in signals:
                raise BadValueError("is given twice. Keep one")
            fields = read_table({"source": entry} if isinstance(entry, str) else entry, _KEYS)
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
            _refuse_copied_source(signal, signals)
    return signals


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
