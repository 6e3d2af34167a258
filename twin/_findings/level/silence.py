"""`telemetry_silent`: no readings for much longer than is usual for this station.

A station is silent after its `silence` limit, or after twice the longest wait that is normal for it if that is longer.
A household may report nothing for days, so it is silent only after missing several heartbeats: the readings that it
sends by the clock. Their period is learnt from the readings. The next reading clears the finding.
"""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, steps
from twin._base.calendar import DAY_S, span_text
from twin._findings.context import Today
from twin._model.limits import Limits
from twin._results.kinds import Kind
from twin._signals.window import ROUND_S

# One message may be lost without the link being down.
_GAPS_MISSED = 2
# A household's radio loses more messages, and a false alarm there means a visit to somebody's home.
_BEATS_MISSED = 3
# With no heartbeat, an empty house and a dead link look the same, until longer than any holiday.
_LONGEST_AWAY_S = 90 * DAY_S
# Enough heartbeats to show their period, and few enough to follow a change of it.
_BEATS_KEPT = 16
# Waits are even if this many lie within this share of the usual one, and together fill this share of the time.
# Looser, and a household's routine would pass for a heartbeat; tighter, and a drifting clock would hide one.
_EVEN_WAITS = 6
_EVEN_WITHIN = 0.2
_EVEN_OF_TIME = 0.8
# The readings around one pump run span less than this, and show no heartbeat.
_LEAST_SPAN_S = 600.0
# The longest wait comes from a clock if this many waits reach this share of it. People are never so regular.
_RECURRENCES = 3
_SAME_WAIT = 0.99
# A change of level under this is too small to have set off a report.
_SAME_LEVEL_M = 0.005


@dataclass(kw_only=True, slots=True)
class SilenceMemory:
    """`beats_s` are a household's latest readings that told of no change: they show its heartbeat, `beat_s`."""

    heard_s: float | None = None
    beats_s: list[float] = field(default_factory=list)
    beat_s: float | None = None


def silent_after_s(today: Today) -> float:
    limit_s = today.station.limits.silence_s
    if not today.station.household:
        return max(limit_s, _GAPS_MISSED * today.seen.reporting.gap_s)
    if today.heartbeat.every_s is not None:
        return max(limit_s, _BEATS_MISSED * today.heartbeat.every_s)
    return _LONGEST_AWAY_S if limit_s == Limits().silence_s else limit_s


def check_silence(today: Today, memory: SilenceMemory) -> None:
    """The silences that ended today."""
    window = today.seen.window
    today.heartbeat.every_s = memory.beat_s
    first, after = window.heard_s.searchsorted((window.day.start_s, window.day.end_s))
    if first == after or not window.from_station:
        return
    if today.station.household:
        _learn_heartbeat(today, memory)
    heard_s = window.heard_s[first:after]
    heard_s = np.append(heard_s[0] if memory.heard_s is None else memory.heard_s, heard_s)
    limit_s = silent_after_s(today)
    for row in (steps(heard_s) > limit_s).nonzero()[0].tolist():
        _report(today, float(heard_s[row]), float(heard_s[row + 1]), limit_s)
        today.log.clear(Kind.TELEMETRY_SILENT, None, float(heard_s[row + 1]))
    memory.heard_s = float(heard_s[-1])


def check_silence_now(today: Today, memory: SilenceMemory, now_s: float) -> None:
    limit_s = silent_after_s(today)
    if memory.heard_s is not None and now_s >= round(memory.heard_s + limit_s):
        _report(today, memory.heard_s, None, limit_s)


def _learn_heartbeat(today: Today, memory: SilenceMemory) -> None:
    """A reading of an idle pump that follows another, or else of a level that has not moved, was sent by the clock."""
    seen = today.seen
    name = seen.switching.sources[0] or "level"
    if (series := seen.window.with_held(name)) is None:
        return
    time_s, value = series
    if name == "level" or name.endswith("run_hours"):
        beats_s = time_s[1:][np.abs(steps(value)) < (_SAME_LEVEL_M if name == "level" else 1e-9)]
    else:
        idle = value < (seen.reporting.loads[name].threshold if name in seen.reporting.loads else 0.5)
        beats_s = time_s[1:][idle[1:] & idle[:-1]]
    beats_s = np.append(memory.beats_s, beats_s[today.holds(beats_s)])
    memory.beats_s = beats_s[-_BEATS_KEPT:].tolist()
    heard_s = seen.window.heard_s
    memory.beat_s = _even_wait_s(beats_s) or _longest_wait_s(heard_s[today.holds(heard_s)]) or memory.beat_s
    today.heartbeat.every_s = memory.beat_s


def _even_wait_s(beats_s: Floats) -> float | None:
    """The wait that fills most of the time. A station that sends all signals on any change has none."""
    waits_s = np.sort(steps(beats_s))
    if waits_s.size < 2 or (span_s := beats_s[-1] - beats_s[0]) < _LEAST_SPAN_S:
        return None
    usual_s = float(waits_s[waits_s.cumsum().searchsorted(span_s / 2)])
    even_s = waits_s[np.abs(waits_s / usual_s - 1) < _EVEN_WITHIN]
    return usual_s if even_s.size >= min(waits_s.size, _EVEN_WAITS) and even_s.sum() > _EVEN_OF_TIME * span_s else None


def _longest_wait_s(heard_s: Floats) -> float | None:
    """Where every message restarts the heartbeat's timer, its period shows as a longest wait that recurs."""
    longest_s = np.sort(steps(heard_s))[-_RECURRENCES:]
    recurs = longest_s.size == _RECURRENCES and longest_s[0] > max(_SAME_WAIT * longest_s[-1], _LEAST_SPAN_S)
    return float(longest_s[-1]) if recurs else None


def _report(today: Today, from_s: float, to_s: float | None, limit_s: float) -> None:
    figures = (None if to_s is None else (to_s - from_s) / 60, limit_s / 60, "min")
    if today.seen.window.rounds and today.seen.reporting.gap_s > _GAPS_MISSED * ROUND_S:
        what = f"The counters have not been read since {today.clock(from_s)}: the pumps' state is unknown, not healthy."
        if to_s is not None:
            what = f"The counters were not read for {span_text(to_s - from_s)} from {today.clock(from_s)}."
        message = f"{what} Likely a round was missed, or its readings have not been entered."
        today.log.report(Kind.TELEMETRY_SILENT, None, "warning", from_s + limit_s, message, figures)
        return
    what = f"Nothing has been heard since {today.clock(from_s)}: the station's state is unknown, not healthy."
    if to_s is not None:
        what = f"Nothing was heard for {span_text(to_s - from_s)} from {today.clock(from_s)}."
    today.log.report(
        Kind.TELEMETRY_SILENT,
        None,
        "warning",
        from_s + limit_s,
        f"{what} Likely a power cut or a failed modem: check both, and visit if the link cannot be restored.",
        figures,
    )
