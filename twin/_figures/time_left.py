"""How long until the well spills: with the pumps that run now, and if every pump stops.

Both are the time in which the net inflow fills the room up to the overflow, with what earlier high levels have shown of
the sewer's storage. The net inflow now is the slope of the stored volume since the last start or stop, over the longest
time that still fits one line. From there it follows the inflow model.
"""

import math
from typing import NamedTuple

import numpy as np

from twin._base.arrays import Z_90, Floats, running_total
from twin._figures.reasons import NO_SHAPE
from twin._flow.learned_well import known_to_m, room_m3
from twin._flow.volume_trace import stored_m3
from twin._inflow.forecast import Forecast
from twin._results.rows import Status
from twin._results.unknown import put
from twin._runs.sighting import Sighting

# The rise is taken over at most this time. A slow poll goes back further, to get three readings.
_LONGEST_RISE_S = 600.0
_RISE_READINGS = 3
# A longer line fits while its slope is within this many standard deviations of every shorter one's.
_SAME_SLOPE_SD = 2.5
# The level must be this many standard deviations of noise above the last start level, so that no usual cycle counts.
_ABOVE_START_SD = 3
# Its slope must be this many of its own, or a flat level's noise would give a time.
_LEAST_RISE_SD = 2
# Inflow swings by up to this factor about the model, and such a swing fades in this time. More is a lasting change.
_SWING, _SWING_FADES_S = 1.3, 1800.0
# The relative standard deviation of the inflow over an hour or two, about what was expected of it.
_INFLOW_SD = 0.15
# Where the sewer's storage is not known, the time may be this many times longer.
_UNKNOWN_STORAGE = 2.0
_STEP_S = 300.0
_NO_OVERFLOW = "needs wet_well.overflow_level"
_WELL_ALONE = "the well alone: no high level has yet shown what the sewer stores up to the overflow"


class _Rise(NamedTuple):
    """At the last level reading. Without a shape of well, the volumes are levels."""

    at_s: float
    level_m: float
    room_m3: float
    m3_s: float
    sd_m3_s: float


def time_to_overflow_s(seen: Sighting, at_s: float) -> tuple[float | None, str]:
    """The time left at `at_s` if the level goes on rising as it does; or None, and why there is no such time."""
    rise = _rise(seen, at_s)
    if isinstance(rise, str):
        return None, rise
    if rise.room_m3 <= 0:
        return 0.0, ""
    return (rise.room_m3 / rise.m3_s, "") if _is_rising(rise) else (None, "the level is not rising")


def overflow_range_s(seen: Sighting, at_s: float) -> tuple[float | None, float | None]:
    """The likely range of `time_to_overflow_s`. It has no upper end where the well may not overflow at all."""
    rise = _rise(seen, at_s)
    if isinstance(rise, str) or rise.room_m3 <= 0 or not _is_rising(rise):
        return None, None
    well, doubt = seen.station.wet_well, Z_90 * math.hypot(_INFLOW_SD * rise.m3_s, rise.sd_m3_s)
    most_m3 = rise.room_m3 * (_UNKNOWN_STORAGE if known_to_m(well) < (well.overflow_level_m or 0.0) else 1.0)
    return rise.room_m3 / (rise.m3_s + doubt), most_m3 / (rise.m3_s - doubt) if rise.m3_s > doubt else None


def count_down_holding_time(status: Status, seen: Sighting, since_s: float) -> None:
    """Where no pump can start, the holding time is the time to overflow, however low the level is yet."""
    if status.time_to_overflow_min is not None or (minutes := status.holding_time_min) is None:
        return
    if status.level_m is None:  # the well has gone on filling unseen
        unseen_from_s = max(since_s, float(seen.level.time_s[-1])) if seen.level else since_s
        gone_min = max(status.last_reading_at.timestamp() - unseen_from_s, 0.0) / 60
    else:
        gone_min = 0.0
    doubt, more = Z_90 * _INFLOW_SD, _UNKNOWN_STORAGE if status.holding_time_is_least else 1.0
    for end, factor in (("", 1.0), ("_low", 1 / (1 + doubt)), ("_high", more / (1 - doubt))):
        setattr(status, f"time_to_overflow{end}_min", round(max(factor * minutes - gone_min, 0.0), 1))
        status.unknown.pop(f"time_to_overflow{end}_min", None)
    status.caveats["time_to_overflow_min"] = "no pump can start, so this is the holding time"


def add_time_left(status: Status, seen: Sighting, coming: Forecast | None) -> None:
    """`coming` is the inflow from the station's last reading on."""
    _add_holding_time(status, seen, coming)
    times_s, why_not = _overflow_times_s(status, seen, coming)
    low, likeliest, high = (each / 60 for each in times_s)
    put(status, why_not, 1, time_to_overflow_min=likeliest, time_to_overflow_low_min=low)
    put(status, why_not or "it may not overflow at all", 1, time_to_overflow_high_min=high)


def seconds_to_fill(room_m3: float, edge_s: Floats, net_m3_s: Floats) -> float:
    """From the first edge. Beyond the last, the mean goes on. Infinite if the room is never filled."""
    filled_m3 = running_total(net_m3_s * np.diff(edge_s))
    if room_m3 <= 0:
        return 0.0
    if (over := (filled_m3 >= room_m3).nonzero()[0]).size:
        last = int(over[0]) - 1
        return float(edge_s[last] - edge_s[0] + (room_m3 - filled_m3[last]) / net_m3_s[last])
    return float((edge_s[-1] - edge_s[0]) * room_m3 / filled_m3[-1]) if filled_m3[-1] > 0 else math.inf


def _add_holding_time(status: Status, seen: Sighting, coming: Forecast | None) -> None:
    well = seen.station.wet_well
    level_m = well.start_level_m if status.level_m is None else status.level_m
    if well.overflow_level_m is None or not well.has_shape or level_m is None or coming is None:
        put(status, _why_no_holding_time(seen, coming), holding_time_min=None)
        return
    if status.level_m is None and seen.level is not None:  # the level has stopped coming, perhaps while high
        level_m = max(level_m, float(seen.level.value[-1]))
    held_m3, is_known = room_m3(well, min(level_m, well.overflow_level_m), well.overflow_level_m)
    edge_s, inflow_m3_s = _course(coming)
    if status.inflow_lps is not None:
        inflow_m3_s = _from_now(status.inflow_lps / 1000, edge_s, inflow_m3_s)
    put(status, "nothing flows in", 1, holding_time_min=seconds_to_fill(held_m3, edge_s, inflow_m3_s) / 60)
    if status.holding_time_min is not None:
        status.holding_time_is_least = not is_known
        from_where = ["with no level reading, it counts from the start level or the last one"] * (
            status.level_m is None
        )
        if notes := [*[_WELL_ALONE] * (not is_known), *from_where, *coming.assumed]:
            status.caveats["holding_time_min"] = "; ".join(notes)


def _why_no_holding_time(seen: Sighting, coming: Forecast | None) -> str:
    well = seen.station.wet_well
    if well.overflow_level_m is None:
        return _NO_OVERFLOW
    if not well.has_shape:
        return NO_SHAPE
    return "needs a measured inflow, or design_inflow" if coming is None else "needs a level, or wet_well.start_level"


def _overflow_times_s(status: Status, seen: Sighting, coming: Forecast | None) -> tuple[list[float], str]:
    """The shortest, likeliest and longest time from the station's last reading. NaN, and why, if there is none."""
    well, now_s, none = seen.station.wet_well, status.last_reading_at.timestamp(), [math.nan] * 3
    rise = _rise(seen, now_s + 1)
    if isinstance(rise, str):
        return none, rise if status.level_m is not None else status.unknown["level_m"]
    if rise.room_m3 <= 0:
        return [0.0] * 3, ""
    running = seen.running_at(rise.at_s)
    all_stand = running is not None and not any(running)
    is_known = rise.level_m <= known_to_m(well)
    edge_s, expected = _course(coming) if coming and well.has_shape else (np.array([0.0, _STEP_S]), np.zeros(1))
    if not _is_rising(rise):
        if not (all_stand and expected[0] > 0 and rise.m3_s > -_LEAST_RISE_SD * rise.sd_m3_s):
            return none, "the level is not rising"
        # With no pump running, the inflow is going somewhere: into the sewer, or out of it further up.
        status.caveats["time_to_overflow_min"] = "the level stands still with no pump running, so it may spill upstream"
        net = inflow = expected
    elif not all_stand or expected[0] <= 0:
        net, inflow = rise.m3_s + expected - expected[0], np.maximum(expected, rise.m3_s)
    else:
        # Where the sewer's storage is not known, the slope is not the inflow, and only its course is taken.
        net = inflow = _from_now(rise.m3_s, edge_s, expected) if is_known else rise.m3_s * expected / expected[0]
    doubt = Z_90 * np.hypot(_INFLOW_SD * inflow, rise.sd_m3_s)
    low_s, likeliest_s, high_s = (seconds_to_fill(rise.room_m3, edge_s, net + side * doubt) for side in (1, 0, -1))
    if math.isinf(likeliest_s):  # the model expects the inflow to ease, but the level is rising now
        likeliest_s = rise.room_m3 / rise.m3_s if rise.m3_s > 0 else math.nan
    if well.overflow_level_m is not None and known_to_m(well) < well.overflow_level_m:
        high_s *= _UNKNOWN_STORAGE
    if status.level_m is None:
        status.caveats["time_to_overflow_min"] = "it runs on from the last level, as that has stopped coming"
    times_s = min(low_s, likeliest_s), likeliest_s, max(high_s, likeliest_s)
    return [max(each - max(now_s - rise.at_s, 0.0), 0.0) for each in times_s], ""


def _course(coming: Forecast) -> tuple[Floats, Floats]:
    """The forecast in short steps, on a line through the middle of each hour."""
    edge_s = np.arange(coming.edge_s[0], coming.edge_s[-1] + 1, _STEP_S)
    middles_s = (coming.edge_s[:-1] + coming.edge_s[1:]) / 2
    return edge_s, np.interp(edge_s[:-1] + _STEP_S / 2, middles_s, coming.inflow_m3_s)


def _from_now(now_m3_s: float, edge_s: Floats, expected_m3_s: Floats) -> Floats:
    """The expected inflow, starting from the one that is measured now."""
    first = float(expected_m3_s[0])
    swing = min(max(now_m3_s, first / _SWING), first * _SWING) - first
    lasting = now_m3_s - first - swing
    fading = swing * np.exp((edge_s[0] - edge_s[:-1]) / _SWING_FADES_S)
    # Less than expected may be a lull, and must not promise hours that are not there.
    inflow: Floats = expected_m3_s + fading + (lasting if lasting > 0 else lasting * fading / (swing or 1.0))
    return np.maximum(inflow, 0.0)


def _is_rising(rise: _Rise) -> bool:
    return rise.m3_s > _LEAST_RISE_SD * rise.sd_m3_s


def _rise(seen: Sighting, at_s: float) -> _Rise | str:
    """From no reading after `at_s`. Or else why the well is not on its way to the overflow."""
    well, noise_m = seen.station.wet_well, seen.reporting.noise_m
    if well.overflow_level_m is None or seen.level is None:
        return _NO_OVERFLOW
    after = int(seen.level.time_s.searchsorted(at_s, side="right"))
    if after < 2:
        return "too few recent level readings"
    last_s, last_m = float(seen.level.time_s[after - 1]), float(seen.level.value[after - 1])
    last_start_m = well.lag_start_level_m or well.start_level_m or well.high_level_m or -np.inf
    if last_m <= min(
        last_start_m + _ABOVE_START_SD * noise_m, well.high_level_m or np.inf, well.overflow_level_m - 1e-9
    ):
        return "the level is within the pumps' control"
    recent = min(int(seen.level.time_s.searchsorted(last_s - _LONGEST_RISE_S)), after - _RISE_READINGS)
    switched = min(int(seen.level.time_s.searchsorted(seen.last_switch_s(last_s))), after - 2)
    newest_first = slice(after - 1, first - 1 if (first := max(recent, switched, 0)) else None, -1)
    time_s, level_m = seen.level.time_s[newest_first] - last_s, seen.level.value[newest_first]
    volume_m3 = stored_m3(well, np.append(level_m, (last_m + noise_m, well.overflow_level_m)))
    slope, sd = _slope(time_s, volume_m3[:-2], float(volume_m3[-2] - volume_m3[0]))
    return _Rise(last_s, last_m, float(volume_m3[-1] - volume_m3[0]), slope, sd)


def _slope(time_s: Floats, volume_m3: Floats, noise_m3: float) -> tuple[float, float]:
    """Of the longest line through the first readings that agrees with every shorter one, and its standard deviation."""
    count, t, v = np.arange(2, time_s.size + 1), time_s.cumsum()[1:], volume_m3.cumsum()[1:]
    spread = (time_s**2).cumsum()[1:] - t**2 / count
    slope, sd = ((time_s * volume_m3).cumsum()[1:] - t * v / count) / spread, noise_m3 / np.sqrt(spread)
    low, high = np.maximum.accumulate(slope - _SAME_SLOPE_SD * sd), np.minimum.accumulate(slope + _SAME_SLOPE_SD * sd)
    longest = max(int(np.count_nonzero((low <= slope) & (slope <= high) & (low <= high))) - 1, 0)
    return float(slope[longest]), float(sd[longest])
