"""One signal stops while the others go on: `level_sensor_fault` for the level, and `signal_lost` for the rest.

A signal that comes by the clock has stopped once it has missed several periods, in which the station was heard again
and again. Its period is that of the day before or, until a day has shown one, of its readings so far. The next reading
clears the finding. So does a week without one, after which the signal is taken as removed.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin._base.arrays import Floats, steps
from twin._base.calendar import DAY_S, HOUR_S, span_text
from twin._findings.context import Today
from twin._findings.controller.second_witness import join, set_apart
from twin._findings.finding_log import FindingLog
from twin._findings.level.high_level import alarm_level_m
from twin._model.readings import Series
from twin._model.signals import FROM_ELSEWHERE, signal_row
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase
from twin._signals.period import at_rest, period_s
from twin._signals.reporting import FAST_POLL_S
from twin._signals.window import ROUND_S

# A poor link loses a few readings in a row, and a controller that restarts is away for some minutes.
_PERIODS_MISSED = 5
_LEAST_S = 300.0
# The station must be heard this often meanwhile, so that its own silence is not put down to one signal.
_TIMES_HEARD = 3
# A current that is sent by exception comes with each scan while its pump speeds up, but not for so long.
_LEAST_SPAN_S = 120.0
# A slow gas logger may keep its readings for a daily call.
_GAS_CALLS_S = 25 * HOUR_S
_REMOVED_AFTER_S = 7 * DAY_S
_MARK = "unheard_min"
_MOST_NAMED = 6


@dataclass(kw_only=True, slots=True)
class Stop:
    """A signal's last reading, its period until then, and when it became plain that it had stopped."""

    last_s: float
    value: float
    period_s: float
    known_s: float


@dataclass(kw_only=True, slots=True)
class SignalMemory:
    """A period of 0 is that of a signal that comes by no clock. `stopped` has those that have not come back."""

    period_s: dict[str, float] = field(default_factory=dict)
    stopped: dict[str, Stop] = field(default_factory=dict)


class _Spell(NamedTuple):
    name: str
    stop: Stop
    from_s: float
    to_s: float


def set_apart_level(today: Today) -> FindingLog:
    """This rule's own log, to be taken out before the other rules on the level sensor run."""
    return set_apart(today.log, (Kind.LEVEL_SENSOR_FAULT,), _MARK)


def check_signals(today: Today, memory: SignalMemory, of_level: FindingLog) -> None:
    spells = _follow(today, memory)
    level, others = [each for each in spells if each.name == "level"], [each for each in spells if each.name != "level"]
    for log, kind, own in ((of_level, Kind.LEVEL_SENSOR_FAULT, level), (today.log, Kind.SIGNAL_LOST, others)):
        for at_s in sorted({time_s for each in own for time_s in (each.from_s, each.to_s)} - {math.inf}):
            if not (standing := [each for each in own if each.from_s <= at_s < each.to_s]):
                log.clear(kind, None, at_s)
            elif own is level:
                _report_level(today, log, standing[0].stop, at_s)
            else:
                _report_others(today, standing, at_s)
    critical = any(each.severity == "critical" for each in of_level.open)
    join(today.log, of_level)
    if critical and (joined := today.log.find(Kind.LEVEL_SENSOR_FAULT)):
        joined.severity = "critical"


def date_high_level(today: Today, memory: SignalMemory) -> None:
    """A high level stands while the level is missing, but must not give the last reading as the level now."""
    stop, high = memory.stopped.get("level"), today.log.find(Kind.HIGH_LEVEL)
    if not (stop and high and "peak_m" in high.evidence and high.observed is not None):
        return
    since_s = high.raised_at.timestamp()
    today.log.report(
        Kind.HIGH_LEVEL,
        None,
        high.severity,
        since_s,
        phrase(
            "The level was {level} when last read, at {last}, and is not known now; it passed the alarm level at "
            "{since}. Go and look: the well may still be filling.",
            level=Quantity(high.observed, "m", "hundredths"),
            last=today.clock(stop.last_s),
            since=today.clock(since_s),
        ),
        (high.observed, high.expected, high.unit),
        **{name: value for name, value in high.evidence.items() if name != "receded"},
    ).shown_at = high.shown_at


def _follow(today: Today, memory: SignalMemory) -> list[_Spell]:
    """Moves `memory` on to the end of the day. Returns when, within it, each signal that stopped is to be reported."""
    window = today.seen.window
    first, after = window.any_heard_s.searchsorted((window.day.start_s, window.day.end_s))
    if first == after or not window.from_station:
        return []
    heard_s = window.any_heard_s[:after]
    heard_waits_s = steps(heard_s)
    silent_from_s = heard_s[:-1][heard_waits_s > today.seen.reporting.gap_s]
    spells = []
    of_messages_s: float | None = None
    for name in sorted(window.signals.keys() | window.held.keys()):
        if name in FROM_ELSEWHERE and name != "h2s":
            continue
        series = window.with_held(name)
        assert series is not None
        count = int(series.time_s.searchsorted(window.day.end_s))
        series = Series(series.time_s[:count], series.value[:count])
        # Most signals come in every message, and can have missed none.
        in_each = name not in FROM_ELSEWHERE and count - series.time_s.searchsorted(heard_s[first]) == after - first
        stops = [memory.stopped.pop(name)] if name in memory.stopped else []
        if count and not in_each and memory.period_s.get(name) != 0:
            new = _stops(today, name, series, heard_s, silent_from_s, memory.period_s.get(name))
            stops += [each for each in new if not stops or each.last_s > stops[0].last_s]
        for stop in stops:
            back = int(series.time_s.searchsorted(stop.last_s, "right"))
            if back == count:
                memory.stopped[name] = stop
            waits_s = _GAS_CALLS_S if name in FROM_ELSEWHERE and stop.period_s > FAST_POLL_S else 0.0
            bounds_s = (max(stop.known_s, stop.last_s + waits_s), stop.last_s + _REMOVED_AFTER_S)
            from_s, to_s = (_first_from(heard_s[first:], each) for each in bounds_s)
            back_s = math.inf if back == count else float(series.time_s[back])
            spells.append(_Spell(name, stop, from_s, min(to_s, back_s)))
            today.unheard.append((name, stop.known_s, back_s))
        if window.closed_s is not None:
            series = window.today(series)
            every_s = (in_each and of_messages_s) or period_s(series, silent_from_s)
            of_messages_s = every_s if in_each else of_messages_s
            if every_s is not None:
                _learn(today, memory, name, series, every_s)
    return spells


def _stops(
    today: Today, name: str, series: Series, heard_s: Floats, silent_from_s: Floats, known_period_s: float | None
) -> list[Stop]:
    """Those that became plain today."""
    time_s, value = series
    waits_s = steps(np.append(time_s, heard_s[-1]))
    rows = (waits_s >= max(_LEAST_S, _PERIODS_MISSED * (known_period_s or 0.0))).nonzero()[0]
    ends_s = np.append(time_s[1:], today.seen.window.day.end_s)[rows]
    firsts, afters = heard_s.searchsorted(time_s[rows], "right"), heard_s.searchsorted(ends_s)
    stops = []
    for row, first, after in np.column_stack((rows, firsts, afters))[afters - firsts >= _TIMES_HEARD].tolist():
        every_s = known_period_s or _period_so_far(
            today, name, Series(time_s[: row + 1], value[: row + 1]), silent_from_s
        )
        if not every_s:
            continue
        # After two long waits in a row, the signal has begun to come more slowly.
        every_s = max(every_s, float(waits_s[row - 2 : row].min()) if row >= 2 else 0.0)
        limit_s = max(_LEAST_S, _PERIODS_MISSED * every_s)
        meanwhile_s = heard_s[first:after]
        missed_s = np.minimum(steps(np.append(time_s[row], meanwhile_s)), limit_s / _TIMES_HEARD).cumsum()
        plain_s = meanwhile_s[(missed_s >= limit_s - 1e-3) & (meanwhile_s >= today.seen.window.day.start_s)]
        if plain_s.size:
            last_s, known_s = float(time_s[row]), float(plain_s[0])
            stops.append(Stop(last_s=last_s, value=float(value[row]), period_s=every_s, known_s=known_s))
    return stops


def _period_so_far(today: Today, name: str, series: Series, silent_from_s: Floats) -> float:
    every_s = period_s(series, silent_from_s)
    if not every_s or every_s > ROUND_S:
        return 0.0
    if name == "level":
        return every_s
    shown, may_rest = _at_rest(today, name, series)
    return every_s if shown or (not may_rest and series.time_s[-1] - series.time_s[0] >= _LEAST_SPAN_S) else 0.0


def _learn(today: Today, memory: SignalMemory, name: str, series: Series, every_s: float) -> None:
    before_s = memory.period_s.pop(name, 0.0)
    if not every_s or every_s > ROUND_S:
        memory.period_s[name] = 0.0
    elif name == "level" or math.isclose(every_s, before_s, rel_tol=0.1) or _at_rest(today, name, series)[0]:
        memory.period_s[name] = round(every_s, 3)


def _at_rest(today: Today, name: str, series: Series) -> tuple[bool, bool]:
    try:
        nature = signal_row(name, today.station).nature
    except KeyError:  # a contact that the station's file no longer names
        return False, True
    return at_rest(series.value, counter=nature in ("counter", "state"))


def _first_from(time_s: Floats, from_s: float) -> float:
    return float(time_s[row]) if (row := int(time_s.searchsorted(from_s))) < time_s.size else math.inf


def _report_level(today: Today, log: FindingLog, stop: Stop, at_s: float) -> None:
    high = stop.value >= (alarm_level_m(today.station.wet_well) or math.inf)
    log.report(
        Kind.LEVEL_SENSOR_FAULT,
        None,
        "critical" if high else "warning",
        at_s,
        phrase(
            "The level stopped coming at {last}, when it read {level}, while the station's other signals went on. "
            "{meaning} Check the sensor, its cable and its input.",
            last=today.clock(stop.last_s),
            level=Quantity(stop.value, "m", "hundredths"),
            meaning="Take the well as still high until you have looked."
            if high
            else "Without it, flow and the level are not watched.",
        ),
        (stop.value, None, "m"),
        **{_MARK: (stop.known_s - stop.last_s) / 60},
    )


def _report_others(today: Today, spells: list[_Spell], at_s: float) -> None:
    by_time: dict[str, list[str]] = {}
    for each in sorted(spells, key=lambda each: -each.stop.last_s)[:_MOST_NAMED]:
        by_time.setdefault(today.clock(each.stop.last_s), []).append(each.name)
    listed = "; ".join(f"{', '.join(names)} at {time}" for time, names in by_time.items())
    more = f"; and {len(spells) - _MOST_NAMED} more" if len(spells) > _MOST_NAMED else ""
    which, them = ("These signals", "they show") if spells[1:] else ("This signal", "it shows")
    today.log.report(
        Kind.SIGNAL_LOST,
        None,
        "warning",
        at_s,
        f"{which} stopped coming while the station's others went on: {listed}{more}. What {them} is not watched. "
        f"Check the instrument and its cable. After {span_text(_REMOVED_AFTER_S)} a signal counts as removed.",
        (None, None, None),
    )
