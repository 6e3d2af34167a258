"""Find each pump's runs from whichever signal the station has."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, stretches
from twin._model.readings import Series
from twin._model.station import Station
from twin._runs.hour_meters import runs_without_switch_signal
from twin._runs.spans import Spans, between, combine, spans_of
from twin._signals.reporting import SWITCH_SIGNALS, Load, Reporting
from twin._signals.window import Window, gaps

_FIXED_THRESHOLDS = {"running": 0.5, "speed": 5.0}


@dataclass(frozen=True, kw_only=True)
class Switching:
    """`sources` names the signal behind each pump's runs, or None. `blind_s` has a (from, to) row per gap."""

    spans: Spans
    sources: list[str | None]
    blind_s: Floats


def find_runs(station: Station, window: Window, level: Series | None, reporting: Reporting) -> Switching:
    parts: list[Spans] = []
    sources: list[str | None] = []
    unseen = [gaps(window.heard_s, reporting.gap_s)]
    for index, pump in enumerate(station.pumps):
        names = [f"{pump.id}.{kind}" for kind in SWITCH_SIGNALS] + ["flow"] * (len(station.pumps) == 1)
        if pump.variable_speed:
            # At its lowest speed a motor draws too little current to be told from one that is off.
            names.insert(1, f"{pump.id}.speed")
        name = next((n for n in names if n in window.signals or (reporting.by_exception and n in window.held)), None)
        sources.append(name)
        if name is None or (series := window.with_held(name)) is None:
            continue
        on = series.value > _threshold(name, pump.rated_current_a, reporting)
        parts.append(_from_states(index, series.time_s, on, window, reporting, reporting.interval_s.get(name, 0.0)))
        if not reporting.by_exception and series.time_s.size < window.heard_s.size - 2:
            unseen.append(
                _outages(series.time_s, window, max(reporting.gap_s, 3 * reporting.interval_s.get(name, np.inf)))
            )
    if None in sources:
        inferred, sources = runs_without_switch_signal(station, window, level, reporting, combine(parts), sources)
        parts += inferred
    blind_s = _merged(unseen)
    return Switching(spans=_end_at_gaps(combine(parts), blind_s), sources=sources, blind_s=blind_s)


def _threshold(name: str, rated_current_a: float | None, reporting: Reporting) -> float:
    kind = name.rpartition(".")[2]
    if kind in _FIXED_THRESHOLDS:
        return _FIXED_THRESHOLDS[kind]
    load = reporting.loads.get(name)
    if kind == "current" and rated_current_a and (load is None or load.running < 0.2 * rated_current_a):
        load = Load(idle=0.0, running=rated_current_a)
    return load.threshold if load else 3.0


def _from_states(pump: int, time_s: Floats, on: Bools, window: Window, reporting: Reporting, poll_s: float) -> Spans:
    first, after = stretches(on)
    off = np.minimum(after, time_s.size - 1)
    reach_s = reporting.scan_s if reporting.by_exception else max(3 * poll_s, reporting.scan_s)
    start_s = between(np.maximum(time_s[np.maximum(first - 1, 0)], time_s[first] - reach_s), time_s[first])
    end_s = between(np.maximum(time_s[after - 1], time_s[off] - reach_s), time_s[off])
    if on[-1]:
        end_s[-1] = window.heard_s[-1] if reporting.by_exception else time_s[-1]
    return spans_of(pump, start_s, end_s, open_start=bool(on[0]), open_end=bool(on[-1]))


def _outages(time_s: Floats, window: Window, longest_s: float) -> tuple[Floats, Floats]:
    """While a polled signal is missing, its pump may run unseen, though the other signals go on."""
    return gaps(np.append(time_s, max(window.heard_s[-1], time_s[-1])), longest_s)


def _merged(unseen: list[tuple[Floats, Floats]]) -> Floats:
    merged: list[list[float]] = []
    for from_s, to_s in sorted(pair for starts, ends in unseen for pair in zip(starts, ends, strict=True)):
        if merged and from_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], to_s)
        else:
            merged.append([from_s, to_s])
    return np.array(merged).reshape(-1, 2)


def _end_at_gaps(spans: Spans, blind_s: Floats) -> Spans:
    """A pump found off after a gap is not known to have run through it."""
    for from_s, to_s in blind_s:
        inside = (spans.end_s[:, 1] > from_s) & (spans.end_s[:, 1] <= to_s) & (spans.start_s[:, 1] < from_s)
        spans.end_s[inside & spans.ended] = from_s
    return spans
