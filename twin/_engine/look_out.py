"""The short path: the rules that need only the newest readings, carried on from where the last replay left them.

These are the replay's own rules for high level, overflow, contacts and measured gas, with its own memory of them. A
later replay of the same readings therefore raises and clears the same findings at the same times. Only the words may
differ, since no runs are worked out here. A reading that is older than its signal's latest is left to the replay.
"""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin import _findings
from twin._base.calendar import DAY_S, HOUR_S, LocalDay, stamp
from twin._engine import vigil as _vigil
from twin._engine.vigil import Vigil
from twin._figures.spill import find_spills
from twin._findings.controller.high_water import alarm_of_contact
from twin._findings.level.high_level import alarm_levels_m
from twin._flow.observation import for_a_slow_level
from twin._model.derived import with_derived_signals
from twin._model.readings import Record, Series
from twin._model.signals import alarm_states, is_in_alarm
from twin._model.station import Station
from twin._results.kinds import Kind
from twin._results.rows import Finding
from twin._runs.sighting import Sighting
from twin._signals.level import clean_level
from twin._signals.reporting import observe_reporting
from twin._signals.window import Window, open_window

# Older readings are history, however long ago the last look was.
_FURTHEST_BACK_S = 2 * HOUR_S
# So many of the station's longest usual waits hold enough earlier readings to tell a spike, and the rate of rise.
_MARGIN_GAPS = 2
# A station's clock may be this fast before its readings are set aside.
_FURTHEST_AHEAD_S = 600.0


@dataclass(frozen=True, kw_only=True)
class Look:
    """`findings` are those that are open, or that the new readings cleared. `vigil` is for the next look."""

    findings: list[Finding]
    last_reading_at: dt.datetime
    vigil: str


def look_out(station: Station, record: Record, vigil: str | None, now: dt.datetime) -> Look | None:
    """Judge the readings that follow a `Step.vigil` or a `Look.vigil`. None if there are no recent readings.

    With no vigil, or one that another release wrote, it starts from the last two hours.
    """
    memory, now_s = _vigil.read(vigil), now.timestamp()
    # Until a replay has learned how the station reports, that too is taken from the last two hours.
    left_s = min(memory.until_s, now_s) if memory.reporting.long_intervals_s else -math.inf
    from_s = max(left_s, now_s - _FURTHEST_BACK_S)
    margin_s = min(_MARGIN_GAPS * memory.reporting.gap_s, DAY_S)
    signals = with_derived_signals(record.window(from_s - margin_s, now_s + _FURTHEST_AHEAD_S))
    if not signals:
        return None
    last_s = max(float(series.time_s[-1]) for series in signals.values())
    span = LocalDay(now.date(), -math.inf, math.nextafter(last_s, math.inf))
    window = replace(open_window(span, signals, {}, None), held=_held(memory, signals))
    seen = _sight(station, window, memory)

    log = _findings.FindingLog(memory.open)
    # Each signal is taken up where it was left, since a station may send them apart and in any order.
    unjudged = {name: new for name, each in signals.items() if (new := _after(each, memory.judged_s(name)))}
    of_switches = replace(seen, window=replace(window, signals=unjudged))
    level_span = replace(span, start_s=math.nextafter(memory.judged_s("level"), math.inf))
    of_level = replace(seen, window=replace(window, day=level_span))
    _findings.check_at_once(
        _findings.Glance(station=station, seen=of_switches, log=log),
        _findings.Glance(station=station, seen=of_level, log=log),
        memory,
        find_spills(of_level, memory.spill),
    )
    memory.move_on(seen)
    return Look(findings=log.cleared + log.open, last_reading_at=stamp(last_s), vigil=_vigil.write(memory))


def findings_shown_by(station: Station, signal: str, low: float, high: float) -> list[tuple[str, str | None]]:
    """The kind and pump of each alarm that a look might raise, given readings of a signal within this range."""
    if signal == "level":
        return [(kind, None) for kind, level_m in alarm_levels_m(station.wet_well).items() if high >= level_m]
    if signal == "h2s":
        return [(Kind.HIGH_H2S, None)] if high > station.limits.h2s_ppm else []
    state = alarm_states(station).get(signal)
    if state is None or not is_in_alarm(np.array([low, high]), state).any():
        return []
    return [subject] if (subject := alarm_of_contact(station, signal)) else []


def _sight(station: Station, window: Window, memory: Vigil) -> Sighting:
    reporting = memory.reporting
    if reporting.level_noise_m is None or not reporting.loads:
        # As on a station's first day, what has never been seen before is taken from these readings.
        reporting = reporting.filled_from(observe_reporting(station, window.signals, window.heard_s))
        if memory.reporting.level_noise_m is None and not (reporting.level_is_fast or station.household):
            reporting = for_a_slow_level(reporting)
    level = window.signals.get("level")
    level = level and clean_level(level, station.wet_well, reporting)
    return Sighting(station=station, window=window, reporting=reporting, level=_after(level, -np.inf))


def _held(memory: Vigil, signals: Mapping[str, Series]) -> dict[str, tuple[float, float]]:
    """The last readings of the signals that have sent nothing lately, as one that reports only its changes may not."""
    return {name: reading for name, reading in memory.latest.items() if name not in signals}


def _after(series: Series | None, time_s: float) -> Series | None:
    if series is None or (first := series.time_s.searchsorted(time_s, side="right")) == series.time_s.size:
        return None
    return Series(series.time_s[first:], series.value[first:])
