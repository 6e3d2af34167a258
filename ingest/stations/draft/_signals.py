"""Which column is taken for which signal, and the [signals] table that says so."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ingest._config.keys import suggest
from ingest._errors import InputError
from ingest._sources import fold
from ingest.files import Column, Survey
from ingest.stations.write import Comment, Noted
from twin import Pump, Station, signal_units
from twin.signals import SIGNALS, signal_row

_MOST_LISTED = 60
_ROWS = {row.name: row for row in SIGNALS}
_WITHOUT_UNIT = {row.name for row in SIGNALS if not row.unit}


class Choice(NamedTuple):
    column: Column
    unit: str | None
    doubt: str = ""


def choose(survey: Survey, told: Mapping[str, str], level_unit: str | None) -> dict[str, Choice]:
    """By signal. `told` gives a signal's column, and overrules the survey's guesses."""
    columns = {fold(column.name): column for column in survey.columns}
    for signal, name in told.items():
        if fold(name) not in columns:
            cure = suggest(name, [column.name for column in survey.columns[:_MOST_LISTED]])
            raise InputError(f"--signal {signal}: the export has no column {name!r} with values. {cure}")
    free = [column for name, column in columns.items() if name not in map(fold, told.values())]
    standard = {column.name: column for column in free if _is_standard(column.name)}
    if len(survey.pump_ids) <= 1 and not any(name.endswith(".current") for name in standard):
        standard.pop("current", None)  # it is the only pump's
    taken = {column.signal: column for column in free if column.signal and column.name not in standard} | standard
    taken |= {signal: columns[fold(name)] for signal, name in told.items()}
    chosen = {
        signal: Choice(
            each, None if signal.rpartition(".")[2] in _WITHOUT_UNIT else each.unit, _doubt_of_wiring(signal, each)
        )
        for signal, each in taken.items()
    }
    # Beside any other signal, such a column is as likely an alarm.
    if not chosen and len(states := [column for column in free if _is_a_state(column)]) == 1:
        chosen["p1.running"] = Choice(states[0], None, "a guess, as it holds only 0 and 1")
    if not chosen:
        found = "".join(f"\n  {column.name!r}: {_described(column)}" for column in survey.columns[:_MOST_LISTED])
        raise InputError(
            "no column's name says which signal it holds. Say so with options such as "
            f"--signal level=COLUMN --signal p1.current=COLUMN. The columns are:{found}"
        )
    if level_unit and "level" in chosen:
        chosen["level"] = chosen["level"]._replace(unit=level_unit)
    return chosen


def _is_standard(name: str) -> bool:
    """Such a name needs no guess, whatever its pump is called."""
    pump = re.match(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}(?=\.)", name)
    return name in signal_units(Station(id="", pumps=(Pump(id=pump[0]),) if pump else ()))


def _is_a_state(column: Column) -> bool:
    return np.array_equal(np.unique(column.series.value), [0, 1])


def mappings(chosen: Mapping[str, Choice]) -> dict[str, dict[str, object]]:
    return {
        signal: {"source": column.name, "unit": unit, "normally_closed": _is_reversed(signal, column) or None}
        for signal, (column, unit, _) in chosen.items()
    }


def _is_reversed(signal: str, column: Column) -> bool:
    return column.normally_closed and column.signal == signal


def _doubt_of_wiring(signal: str, column: Column) -> str:
    """An alarm that stands for most of a record is more often a contact that is wired the other way."""
    row = _ROWS.get(signal.rpartition(".")[2])
    time_s, value = column.series
    if row is None or row.alarm_state is None or time_s.size < 2:
        return ""
    in_alarm = (value[:-1] == row.alarm_state) != _is_reversed(signal, column)
    if np.average(in_alarm, weights=np.diff(time_s)) <= 0.5:
        return ""
    cure = "take out" if _is_reversed(signal, column) else "add"
    return f"CHECK: in alarm most of the time. If it was not, {cure} normally_closed = true"


def signals_table(chosen: Mapping[str, Choice], survey: Survey, station: Station) -> dict[str, object]:
    table: dict[str, object] = {"how": Comment("Check each line: a column's meaning is guessed from its name.")}
    units, lines = signal_units(station), mappings(chosen)
    for signal, unit in units.items():
        if choice := chosen.get(signal):
            doubt = choice.doubt or (f"no unit stated, so read as {unit}" if unit and not choice.unit else "")
            line: dict[str, object] = {**lines[signal], "unit": choice.unit or unit or None}
            if not choice.unit and signal_row(signal).unit_varies:
                line["unit_assumed"] = True
                doubt = "CHECK: no unit stated. Once it is right, take out unit_assumed"
            table[signal] = Noted(line, "; ".join(filter(None, (_described(choice.column), doubt))))
    used = {choice.column.name for choice in chosen.values()}
    if others := [column for column in survey.columns if column.name not in used]:
        listed = [f"- {column.name}: {_described(column)}" for column in others[:_MOST_LISTED]]
        more = [f"- and {len(others) - _MOST_LISTED:,} more"] if len(others) > _MOST_LISTED else []
        names = dict.fromkeys(f"<pump>.{name.partition('.')[2]}" if "." in name else name for name in units)
        how = f"These columns are not read. To read one, add a line like those above, for one of: {', '.join(names)}."
        how += ' For values in % or mA, add a scale and an offset: 0 to 100% of 5 m is unit = "m", scale = 0.05.'
        if any(np.isin(column.series.value, (0, 1)).all() for column in others):
            how += ' Any other contact can be an alarm: door_open = { source = "DI7", severity = "warning" }.'
        table["others"] = Comment("\n".join(["", how, *listed, *more]))
    return table


def _described(column: Column) -> str:
    if not (value := column.series.value).size:
        return "no values"
    low, high = (f"{each:z,.0f}" if abs(each) >= 1000 else f"{each:z.3g}" for each in (value.min(), value.max()))
    return (f"always {low}" if value.min() == value.max() else f"{low} to {high}") + (
        f" {column.unit}" if column.unit else ""
    )
