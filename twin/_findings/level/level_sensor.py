"""`level_sensor_fault`: the level is frozen, impossible or missing while the pumps cycle.

Two tests raise it, and a run that plainly moves the level clears it.

- Still runs: a pump ran, and the level's range around the run stayed within the sensor's noise. One run of a fair
  length is enough. Short runs must be several, with no movement across all of them.
- A flat line: one reading repeats for several times as long as it ever has. This finds a frozen sensor that the
  controller trusts, and so starts no pump. It is not made where a drive holds the level, nor at a household.

Neither finds a sensor that drifts, or that reads to the wrong scale.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, median, range_between, steps, stretches, zero_for_nan
from twin._base.calendar import HOUR_S, span_text
from twin._findings.context import Today
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase

# Noise alone spans up to about this many standard deviations in a run's readings. A smaller range is no movement.
_STILL_NOISES = 7
# A sensor with no noise may still flicker by a step or so.
_LEAST_STILL_M = 0.015
# However noisy the sensor, this share of the band between start and stop is movement.
_STILL_OF_BAND = 0.1
# The finding clears at this multiple of that range, so that it does not chatter.
_CLEARS_AT = 2
# Any difference between two readings is greater than this.
_ANY_CHANGE_M = 1e-6
# The range is taken from this long, and two readings, before the start, to include the level before the drawdown.
_BEFORE_RUN_S = 120.0
# A run of this share of the usual length must move the level. A shorter one may be a test, or chatter.
_FAIR_RUN = 0.4
# Failing such a run, this many still runs are needed, spanning this many level readings.
_STILL_RUNS = 3
_STILL_READINGS = 8
# Brief runs must leave the reading unchanged for this long, in which inflow alone would move it.
_LEAST_STILL_S = 0.75 * HOUR_S
# The usual run shortens by at most this factor a day, so that a day of short cycling does not become the norm.
_RUN_LENGTH_FADES = 0.9
# A reading repeated this often is a flat line. Fewer repeats happen by chance.
_FLAT_REPEATS = 5
# A flat line is a fault after this long, and after this multiple of the longest seen, which quiet nights set.
_LEAST_FLAT_S = 1.5 * HOUR_S
_FLAT_MULTIPLE = 4
# It takes this many nights to learn the longest flat line of a sound sensor.
_LEARNING_DAYS = 3
# This near the overflow, it is the weir that holds the level flat.
_AT_WEIR_M = 0.05


@dataclass(kw_only=True, slots=True)
class SensorMemory:
    """`still_*` is the present series of runs that did not move the level; `flat_*` the reading that repeats."""

    usual_run_s: float | None = None
    still_runs: int = 0
    still_since_s: float = 0.0
    flat_m: float | None = None
    flat_since_s: float = 0.0
    longest_flat_s: float = 0.0
    days: int = 0


def check_level_sensor(today: Today, memory: SensorMemory) -> None:
    if "level" not in today.seen.reporting.interval_s:
        return
    # The level of an empty house stands still for weeks.
    flat_s = None if today.station.household else _flat_for_too_long(today, memory)
    runs = _runs(today)
    if flat_s is None and (runs[3] >= _still_m(today)).all() and not today.log.find(Kind.LEVEL_SENSOR_FAULT):
        if runs.size:
            memory.still_runs = 0
        return
    for known_s, from_s, to_s, moved_m, readings in runs[:, runs[0].argsort(kind="stable")].T.tolist():
        if flat_s is not None and flat_s[1] <= known_s:
            _report(today, *flat_s)
            flat_s = None
        _judge_run(today, memory, known_s, from_s, to_s, moved_m, readings)
    if flat_s is not None:
        _report(today, *flat_s)


def _still_m(today: Today) -> float:
    """The range of level within which a run counts as not having moved it."""
    if today.seen.cycles is not None:
        # A slow poll that keeps time with the cycle reads much the same level for hours.
        return _LEAST_STILL_M
    well = today.station.wet_well
    band_m = (
        np.inf if well.start_level_m is None or well.stop_level_m is None else well.start_level_m - well.stop_level_m
    )
    return min(max(_STILL_NOISES * today.seen.reporting.noise_m, _LEAST_STILL_M), _STILL_OF_BAND * band_m)


def _runs(today: Today) -> Floats:
    """A column per whole run: when known, its start and end, and the range and number of level readings around it."""
    seen = today.seen
    timeline, spans = seen.timeline, seen.switching.spans
    known_s = timeline.latest_s[timeline.end_edge]
    rows = spans.started & spans.ended & today.holds(known_s)
    known_s, from_s, to_s = (
        known_s[rows],
        *(timeline.switch_s[e[rows]] for e in (timeline.start_edge, timeline.end_edge)),
    )
    moved_m, readings = np.zeros((2, known_s.size))
    if seen.level is not None and known_s.size:
        before_s = from_s - max(_BEFORE_RUN_S, 2 * seen.reporting.interval_s["level"])
        moved_m = zero_for_nan(range_between(*seen.level, before_s, known_s))
        readings = steps(seen.level.time_s.searchsorted(np.array([before_s, known_s + 1e-3])).astype(float))[0]
        # The weir holds the level still, whatever the pumps do. A sensor that has frozen there does not even ripple.
        spilling = np.interp(known_s, *seen.level) >= (today.station.wet_well.overflow_level_m or np.inf) - _AT_WEIR_M
        moved_m = np.where(spilling & (moved_m > _ANY_CHANGE_M), np.maximum(moved_m, _still_m(today)), moved_m)
    table = np.array([known_s, from_s, to_s, moved_m, readings])
    for gap_from_s, gap_to_s in seen.switching.blind_s.tolist():
        table = table[:, (table[0] < gap_from_s) | (table[1] > gap_to_s)]
    return table


def learn_run_length(today: Today, memory: SensorMemory) -> None:
    """The usual run is the day's median. The rules on long runs and on households use it too."""
    timeline, spans = today.seen.timeline, today.seen.switching.spans
    whole = spans.started & spans.ended
    if np.count_nonzero(whole) >= 2:
        length_s = median((timeline.switch_s[timeline.end_edge] - timeline.switch_s[timeline.start_edge])[whole])
        memory.usual_run_s = max(length_s, _RUN_LENGTH_FADES * (memory.usual_run_s or 0.0))
    memory.days += 1


def _judge_run(
    today: Today, memory: SensorMemory, known_s: float, from_s: float, to_s: float, moved_m: float, readings: float
) -> None:
    still_m = _still_m(today)
    if moved_m >= still_m:
        memory.still_runs = 0
        # A finding that the high float raised is not cleared by a level that moves.
        finding = today.log.find(Kind.LEVEL_SENSOR_FAULT)
        if moved_m >= _CLEARS_AT * still_m and finding and "still_min" in finding.evidence:
            today.log.clear(Kind.LEVEL_SENSOR_FAULT, None, known_s)
        return
    memory.still_since_s = memory.still_since_s if memory.still_runs else from_s
    memory.still_runs += 1
    if today.log.find(Kind.SHORT_CYCLING) and (
        moved_m > _ANY_CHANGE_M or known_s - memory.still_since_s < _LEAST_STILL_S
    ):
        return
    interval_s = today.seen.reporting.interval_s["level"]
    long_enough = memory.usual_run_s is not None and to_s - from_s >= max(
        _FAIR_RUN * memory.usual_run_s, 2 * interval_s
    )
    repeated = memory.still_runs >= _STILL_RUNS and known_s - memory.still_since_s >= _STILL_READINGS * interval_s
    if repeated and (level := today.seen.level) is not None:
        # Short runs in a narrow band move the level little, but they do move it.
        brief = memory.usual_run_s is None or to_s - from_s < _FAIR_RUN * memory.usual_run_s
        moved_m = range_between(*level, np.array([memory.still_since_s]), np.array([known_s]))[0]
        repeated = not moved_m >= (_ANY_CHANGE_M if brief else still_m)
        repeated &= not brief or known_s - memory.still_since_s >= _LEAST_STILL_S
    if (long_enough or repeated) and not today.log.find(Kind.LEVEL_SENSOR_FAULT):
        _report(today, memory.still_since_s, known_s, missing=not readings and not today.seen.reporting.by_exception)


def _flat_for_too_long(today: Today, memory: SensorMemory) -> tuple[float, float] | None:
    """If one reading has repeated for too long: since when, and when that became known."""
    seen = today.seen
    if seen.level is None or not (level := seen.window.today(seen.level)).time_s.size:
        return None
    time_s, level_m = level
    carried = level_m[0] == memory.flat_m and not seen.switching.blind_s.size
    first, last = stretches(np.append(carried, level_m[1:] == level_m[:-1]))
    since_s = np.where(first == 0, memory.flat_since_s, time_s[first - 1])
    flat_s = np.where(last - first >= _FLAT_REPEATS, time_s[last - 1] - since_s, 0.0)
    memory.flat_m = float(level_m[-1])
    memory.flat_since_s = float(since_s[-1] if last.size and last[-1] == time_s.size else time_s[-1])
    limit_s = max(_LEAST_FLAT_S, _FLAT_MULTIPLE * memory.longest_flat_s)
    overflow_m = today.station.wet_well.overflow_level_m or np.inf
    holds_level = any(pump.variable_speed for pump in today.station.pumps)
    if memory.days >= _LEARNING_DAYS and not holds_level:
        for row in ((flat_s >= limit_s) & (level_m[last - 1] < overflow_m - _AT_WEIR_M)).nonzero()[0].tolist():
            return float(since_s[row]), float(time_s[time_s.searchsorted(since_s[row] + limit_s)])
    if not today.log.find(Kind.LEVEL_SENSOR_FAULT):
        memory.longest_flat_s = max(memory.longest_flat_s, float(flat_s.max(initial=0.0)))
    return None


def _report(today: Today, since_s: float, at_s: float, *, missing: bool = False) -> None:
    if today.log.find(Kind.LEVEL_SENSOR_FAULT):
        return
    raw = today.seen.window.with_held("level")
    last = -1 if raw is None else int(raw.time_s.searchsorted(at_s, side="right")) - 1
    value_m = None if raw is None or last < 0 else float(raw.value[last])
    if raw is None or value_m is None or (missing and raw.time_s[last] < since_s):
        what = phrase("No level has been reported")
    else:
        wording = "The level has read an impossible {level}" if missing else "The level has stood at {level}"
        what = phrase(wording, level=Quantity(value_m, "m", "hundredths"))
    today.log.report(
        Kind.LEVEL_SENSOR_FAULT,
        None,
        "warning",
        at_s,
        phrase(
            "{what} for at least {span}, since {since}, when filling and pumping should have moved it. Likely a "
            "fouled or failed sensor. Check the sensor and its cable. Until it is mended, flow and high level are not "
            "watched.",
            what=what,
            span=span_text(max(at_s - since_s, 60)),
            since=today.clock(since_s),
        ),
        (value_m, None, "m"),
        still_min=(at_s - since_s) / 60,
    )
