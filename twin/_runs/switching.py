"""Find each pump's runs from whichever signal the station has.

A pump is on while its signal is above a threshold. It switched between the last reading in one state and the first
in the other, and the middle is taken as likeliest. A run that falls wholly between two polls is missed. Pumps with
no such signal are left to `hour_meters`.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Bools, Floats, stretches
from twin._model.readings import Series
from twin._model.signals import RUN_SIGNALS
from twin._model.station import Pump, Station
from twin._runs.hour_meters import runs_without_switch_signal
from twin._runs.spans import LIKELIEST, Spans, between, combine, spans_of
from twin._signals.reporting import CONTACT_THRESHOLD, Load, Reporting
from twin._signals.window import Window, gaps

# A speed in % must be above a stopped drive's offset, and below any speed at which a pump is run.
_FIXED_THRESHOLDS = {"running": CONTACT_THRESHOLD, "speed": 5.0}
# In A, kW or L/s, until a run has shown the load. It is high, so that an idle offset is not taken for a run.
_THRESHOLD_OF_UNKNOWN_LOAD = 3.0
# A learned load under this share of the nameplate current is not the motor's, since even a dry one draws more.
_LEAST_SHARE_OF_RATED = 0.2
# One or two polls may be lost. A signal that is missing for more than this many is out.
_MOST_POLLS = 3
# The times at which a station was heard include up to two from outside the window, which no signal has.
_HEARD_OUTSIDE = 2


@dataclass(frozen=True, kw_only=True)
class Switching:
    """`sources` names the signal behind each pump's runs, or None. `blind_s` has a (from, to) row per gap."""

    spans: Spans
    sources: list[str | None]
    blind_s: Floats


def find_runs(station: Station, window: Window, level: Series | None, reporting: Reporting) -> Switching:
    """Every pump's runs in the window, and the gaps in which a pump may have run unseen."""
    parts: list[Spans] = []
    sources: list[str | None] = []
    unseen = [gaps(window.heard_s, reporting.gap_s)]
    for index, pump in enumerate(station.pumps):
        name = _switch_signal(station, pump, window, reporting)
        sources.append(name)
        if name is None or (series := window.with_held(name)) is None:
            continue
        on = series.value > _threshold(name, pump.rated_current_a, reporting)
        parts.append(_from_states(index, series.time_s, on, window, reporting, reporting.interval_s.get(name, 0.0)))
        missed_polls = not reporting.by_exception and series.time_s.size < window.heard_s.size - _HEARD_OUTSIDE
        if missed_polls:
            longest_s = max(reporting.gap_s, _MOST_POLLS * reporting.interval_s.get(name, np.inf))
            unseen.append(_outages(series.time_s, window, longest_s))
    if None in sources:
        inferred, sources = runs_without_switch_signal(station, window, level, reporting, combine(parts), sources)
        parts += inferred
    blind_s = _merged(unseen)
    return Switching(spans=_end_at_gaps(combine(parts), blind_s), sources=sources, blind_s=blind_s)


def _switch_signal(station: Station, pump: Pump, window: Window, reporting: Reporting) -> str | None:
    """The most direct signal of the pump's state. One that is reported by exception holds until it changes."""
    names = [f"{pump.id}.{kind}" for kind in RUN_SIGNALS]
    if pump.variable_speed:
        # At its lowest speed a motor draws too little current to be told from one that is off.
        names.insert(1, f"{pump.id}.speed")
    if len(station.pumps) == 1:
        names.append("flow")
    return next((n for n in names if n in window.signals or (reporting.by_exception and n in window.held)), None)


def _threshold(name: str, rated_current_a: float | None, reporting: Reporting) -> float:
    kind = name.rpartition(".")[2]
    if kind in _FIXED_THRESHOLDS:
        return _FIXED_THRESHOLDS[kind]
    load = reporting.loads.get(name)
    if (
        kind == "current"
        and rated_current_a
        and (load is None or load.running < _LEAST_SHARE_OF_RATED * rated_current_a)
    ):
        load = Load(idle=0.0, running=rated_current_a)
    return load.threshold if load else _THRESHOLD_OF_UNKNOWN_LOAD


def _from_states(pump: int, time_s: Floats, on: Bools, window: Window, reporting: Reporting, poll_s: float) -> Spans:
    """A run for each stretch of readings that are on. A switch lies at most `delay_s` before its first reading."""
    first_on, after = stretches(on)
    last_off, last_on, first_off = np.maximum(first_on - 1, 0), after - 1, np.minimum(after, time_s.size - 1)
    delay_s = reporting.scan_s if reporting.by_exception else max(_MOST_POLLS * poll_s, reporting.scan_s)
    start_s = between(np.maximum(time_s[last_off], time_s[first_on] - delay_s), time_s[first_on])
    end_s = between(np.maximum(time_s[last_on], time_s[first_off] - delay_s), time_s[first_off])
    if on[-1]:
        end_s[-1] = window.heard_s[-1] if reporting.by_exception else time_s[-1]
    return spans_of(pump, start_s, end_s, open_start=bool(on[0]), open_end=bool(on[-1]))


def _outages(time_s: Floats, window: Window, longest_s: float) -> tuple[Floats, Floats]:
    """While a polled signal is missing, its pump may run unseen, though the other signals go on."""
    return gaps(np.append(time_s, max(window.heard_s[-1], time_s[-1])), longest_s)


def _merged(unseen: list[tuple[Floats, Floats]]) -> Floats:
    """A (from, to) row per gap, with those that overlap made one."""
    merged: list[list[float]] = []
    for from_s, to_s in sorted(pair for starts, ends in unseen for pair in zip(starts, ends, strict=True)):
        if merged and from_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], to_s)
        else:
            merged.append([from_s, to_s])
    return np.array(merged).reshape(-1, 2)


def _end_at_gaps(spans: Spans, blind_s: Floats) -> Spans:
    """A pump found off after a gap is not known to have run through it, so its run ends where the gap begins."""
    end_s = spans.end_s.copy()
    for from_s, to_s in blind_s:
        ends_in_gap = (end_s[:, LIKELIEST] > from_s) & (end_s[:, LIKELIEST] <= to_s) & spans.ended
        end_s[ends_in_gap & (spans.start_s[:, LIKELIEST] < from_s)] = from_s
    return replace(spans, end_s=end_s)
