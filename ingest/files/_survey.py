"""What an export holds, with no station file to say what to look for."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ingest._sources import fold
from ingest.files._common.names import split_unit
from ingest.files._common.report import Report, quoted
from ingest.files._match.guess import Guess, guess_signals, mapping_line, names_something_else
from ingest.files._match.matching import Feeds, Matcher
from ingest.files._read import read_whole
from ingest.files._settings import Settings
from ingest.files._source.chunks import Progress
from ingest.files._values.daily import counts_up
from twin import Pump, Series, SignalSource, Station
from twin.signals import signal_row


@dataclass(frozen=True)
class Column:
    """A column or tag. `series` is as written, in `unit`. `signal` is a guess, and `mapping` its line for [signals]."""

    name: str
    unit: str | None
    signal: str | None
    mapping: str | None
    series: Series
    normally_closed: bool = False


@dataclass(frozen=True)
class Survey:
    columns: list[Column]
    pump_ids: list[str]
    notes: list[str]


class _Everything(Matcher):
    """Each name feeds a signal of that name."""

    takes_all = True

    def __init__(self, station_id: str, timezone: str) -> None:
        super().__init__(Station(id=station_id, pumps=(Pump(id="p1"),), timezone=timezone))
        self.units: dict[str, str | None] = {}
        self._spellings: dict[str, str] = {}

    def is_exact(self, name: str) -> bool:
        return False

    def signals(self, name: str, unit: str | None = None) -> Feeds:
        return {self._spellings.get(fold(name), name): SignalSource(source=name)} if name else {}

    def feeds(self, name: str, unit: str | None, report: Report) -> Feeds:
        name, unit = self._spellings.setdefault(fold(name), name), split_unit(name)[1] or unit
        first = self.units[name] = self.units.get(name) or unit
        if unit and fold(unit) != fold(first or ""):
            report.note(f"skipped the values of {quoted(name)} in {quoted(unit)}: its first are in {quoted(first)}")
            return {}
        return self.signals(name)


def survey_telemetry(
    paths: Iterable[str | Path],
    *,
    station_id: str = "survey",
    timezone: str = "UTC",
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    progress: Progress | None = None,
) -> Survey:
    """Every column or tag that holds numbers or states, in the files' order. `station_id` picks among several sites."""
    matcher = _Everything(station_id, timezone)
    telemetry = read_whole(paths, Settings(matcher, day_first, decimal_comma, progress))
    units = {name: unit for name, unit in matcher.units.items() if name in telemetry.readings}
    guesses = guess_signals(units.items(), None, checked=lambda name, guess: _checked(guess, telemetry.readings[name]))
    switches = [name for name in units if name not in guesses and _is_switch(telemetry.readings[name])]
    is_lone = len(switches) == 1 and not any("." in guess.signal for guess in guesses.values())
    if is_lone and not names_something_else(switches[0]):
        guesses[switches[0]] = Guess("p1.running", None)
    columns = []
    for name, unit in units.items():
        signal, its_unit, closed = guesses.get(name, (None, None, False))
        mapping = mapping_line(signal, name, its_unit, closed) if signal and (name != signal or its_unit) else None
        columns.append(Column(name, unit, signal, mapping, telemetry.readings[name], closed))
    pump_ids = dict.fromkeys(each.signal.partition(".")[0] for each in guesses.values() if "." in each.signal)
    return Survey(columns, list(pump_ids), telemetry.notes)


def _checked(guess: Guess, series: Series) -> Guess | None:
    """A contact holds only 0 and 1, and a counter rises. The values also tell a totaliser from volumes by the day."""
    row = signal_row(guess.signal)
    if row.alarm_state is not None:
        return guess if np.isin(series.value, (0, 1)).all() else None
    if row.name == "rain" and counts_up(series.value):
        return guess._replace(signal="rain_total")
    if (row.nature != "counter" and row.name != "volume") or (is_counter := counts_up(series.value)) is None:
        return guess
    if is_counter:
        return guess._replace(signal="flow_total") if row.name == "volume" else guess
    # With no unit of volume, a "total flow" that rises and falls is as likely a rate.
    is_volume = row.name == "volume" or (row.name == "flow_total" and guess.unit)
    return guess._replace(signal="volume") if is_volume else None


def _is_switch(series: Series) -> bool:
    on, off = (int((series.value == state).sum()) for state in (1, 0))
    return on > 0 and off > 0 and on + off == series.value.size
