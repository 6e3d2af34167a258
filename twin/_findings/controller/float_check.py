"""`level_sensor_fault` where the high float and the level disagree. The readings cannot tell which one is wrong.

They disagree if the float is up with the level well under it, or down with the level well over it. Either may just
be an old reading, so the level must be read twice meanwhile, and a float that is polled must be read too.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.calendar import span_text
from twin._figures.spill import WEIR_MARGIN_MAX_M
from twin._findings.context import Today
from twin._findings.controller.second_witness import join, set_apart
from twin._findings.finding_log import FindingLog
from twin._findings.level.level_sensor import SensorMemory, check_level_sensor
from twin._model.readings import Series
from twin._model.signals import is_in_alarm
from twin._model.station import WetWell
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase

# A float on a tether switches up to about this far from where it hangs, and is seldom hung exactly at `high_level`.
_SWING_M = 0.3
# Longer than a controller's delay on the float, or a crew's test of it.
_LEAST_S = 300.0
_LEAST_LEVELS = 2
_MARK = "disagreed_min"


@dataclass(kw_only=True, slots=True)
class Disagreement:
    """Since `since_s` the level has been read `levels` times, and the float too if `float_read`."""

    since_s: float
    up: bool
    levels: int = 0
    float_read: bool = False
    raised_s: float | None = None
    level_m: float = 0.0


@dataclass(kw_only=True, slots=True)
class FloatMemory:
    """The float's last state, and whether it has ever repeated one, which shows that it is polled."""

    up: bool | None = None
    polled: bool = False
    disagreement: Disagreement | None = None


def check_sensor_and_float(today: Today, sensor: SensorMemory, memory: FloatMemory) -> None:
    own = set_apart(today.log, (Kind.LEVEL_SENSOR_FAULT,), _MARK)
    check_level_sensor(today, sensor)
    if memory.up is not None or "high_float" in today.seen.window.signals:
        _compare(today, own, memory)
    join(today.log, own)


def _bounds_m(well: WetWell) -> tuple[float, float]:
    """The levels under which the float must be down, and over which it must be up."""
    if well.high_level_m is not None:
        return well.high_level_m - _SWING_M, well.high_level_m + _SWING_M
    # Wherever it hangs, it is between the start level and the overflow.
    return (
        -math.inf if well.start_level_m is None else well.start_level_m - _SWING_M,
        math.inf if well.overflow_level_m is None else well.overflow_level_m - WEIR_MARGIN_MAX_M,
    )


def _compare(today: Today, log: FindingLog, memory: FloatMemory) -> None:
    window, none = today.seen.window, Series(np.empty(0), np.empty(0))
    level = today.seen.level or none
    float_s, value = window.today(window.signals.get("high_float", none))
    states = np.append(math.nan if memory.up is None else memory.up, is_in_alarm(value, 1))
    repeats_s = float_s[states[1:] == states[:-1]]
    polled_s = -math.inf if memory.polled else float(repeats_s[0]) if repeats_s.size else math.inf
    memory.up, memory.polled = None if math.isnan(states[-1]) else bool(states[-1]), polled_s < math.inf

    level_s = window.today(level).time_s
    time_s = np.union1d(level_s, float_s)
    up = states[float_s.searchsorted(time_s, "right")]
    level_m = np.append(math.nan, level.value)[level.time_s.searchsorted(time_s, "right")]
    low_m, high_m = _bounds_m(today.station.wet_well)
    disagrees = ((up == 1) & (level_m < low_m)) | ((up == 0) & (level_m > high_m))
    if memory.disagreement is None and not disagrees.any():
        return
    rows = np.column_stack((time_s, up, level_m, disagrees, np.isin(time_s, level_s), np.isin(time_s, float_s)))
    for at_s, is_up, now_m, differs, level_read, float_read in rows.tolist():
        if found := memory.disagreement:
            # Once raised, it is not cleared by a level that only swings across the bound with each cycle.
            receded = not found.up and now_m < high_m - _SWING_M
            if is_up != found.up or (receded if found.raised_s is not None else not differs):
                _report(today, log, found)
                log.clear(Kind.LEVEL_SENSOR_FAULT, None, at_s)
                found = memory.disagreement = None
        if not differs or (found and found.raised_s is not None):
            continue
        found = memory.disagreement = found or Disagreement(since_s=at_s, up=bool(is_up))
        found.levels += int(level_read)
        found.float_read |= bool(float_read)
        both_read = found.levels >= _LEAST_LEVELS and (found.float_read or at_s < polled_s)
        if both_read and at_s - found.since_s >= _LEAST_S:
            found.raised_s, found.level_m = at_s, now_m
    if memory.disagreement:
        _report(today, log, memory.disagreement)


def _report(today: Today, log: FindingLog, found: Disagreement) -> None:
    if found.raised_s is None:
        return
    log.report(
        Kind.LEVEL_SENSOR_FAULT,
        None,
        "warning",
        found.raised_s,
        phrase(
            "The high float and the level disagree: from {since}, the float was {state} for at least {span} while the "
            "level read as {far} as {level}. One of them is wrong, so take the well as high until you have looked. "
            "Check the level sensor, and that the float swings free.",
            since=today.clock(found.since_s),
            state="up" if found.up else "down",
            span=span_text(found.raised_s - found.since_s),
            far="low" if found.up else "high",
            level=Quantity(found.level_m, "m", "hundredths"),
        ),
        (found.level_m, today.station.wet_well.high_level_m, "m"),
        **{_MARK: (found.raised_s - found.since_s) / 60},
    )
