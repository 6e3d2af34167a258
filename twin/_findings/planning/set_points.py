"""`set_points_moved`: the pumps stop or start at other levels than the station file says.

The day's levels are the median at its stops and the high end of those at its starts, so that a controller which
starts at random below its set point, or pumps right down once a day, has moved nothing. Where the level is read
seldom, they are the learned ones. Two days in a row must differ from the file by a tenth of the band.
"""

import numpy as np

from twin._base.arrays import median, quantile
from twin._base.calendar import WHOLE_DAY
from twin._findings.context import MISLEADING, ClosedDay, Streaks
from twin._flow.observation import Observation
from twin._flow.switch_levels import level_of
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import Phrase, phrase
from twin._runs.timeline import whole_fills

# A smaller difference, as a share of the band and in metres, may be the sensor's offset or the delay of a switch.
_MOVED, _LEAST_MOVED_M = 0.1, 0.06
_CLEARS_AT = 0.6
_DAYS = 2
# The median and the high end of fewer switches are chance.
_LEAST_FILLS = 8
_HIGH_STARTS = 0.9
# Levels spread evenly reach this many standard deviations above their mean at that quantile.
_HIGH_START_SDS = 1.4


def moved_levels(seen: Observation) -> tuple[float, Phrase] | None:
    """How far the levels lie from the file's, as a multiple of what is allowed, and the words for it."""
    well = seen.station.wet_well
    if (found := _switch_levels_m(seen)) is None or well.stop_level_m is None or well.start_level_m is None:
        return None
    allowed_m = max(_MOVED * (well.start_level_m - well.stop_level_m), _LEAST_MOVED_M)
    words = phrase(
        "The pumps now start at {start} and stop at {stop}, where the file has {stated_start} and {stated_stop}.",
        stop=Quantity(found[0], "m", "hundredths"),
        start=Quantity(found[1], "m", "hundredths"),
        stated_stop=Quantity(well.stop_level_m, "m", "hundredths"),
        stated_start=Quantity(well.start_level_m, "m", "hundredths"),
    )
    return max(abs(found[0] - well.stop_level_m), abs(found[1] - well.start_level_m)) / allowed_m, words


def check_set_points(closed: ClosedDay, streaks: Streaks) -> None:
    """A move that also makes the cycles far longer or shorter is told by `cycle_time_deviation`."""
    log, seen = closed.today.log, closed.today.seen
    if closed.day.coverage < WHOLE_DAY or log.spans_s(MISLEADING) or (moved := moved_levels(seen)) is None:
        return
    off, words = moved
    days = streaks.count("set points", bad=off > 1, good=off < _CLEARS_AT)
    told = log.spans_s([Kind.CYCLE_TIME_DEVIATION, Kind.SHORT_CYCLING, Kind.LEVEL_SCALE_CHANGED])
    if days < 0:
        log.clear(Kind.SET_POINTS_MOVED, None, closed.at_s)
    elif days >= _DAYS and not told:
        message = phrase(
            "{words} If that is meant, bring the file up to date; if not, check the controller.", words=words
        )
        log.report(Kind.SET_POINTS_MOVED, None, "info", closed.at_s, message, (None, None, None))


def _switch_levels_m(seen: Observation) -> tuple[float, float] | None:
    well, timeline, day = seen.station.wet_well, seen.timeline, seen.window.day
    if any(pump.variable_speed for pump in seen.station.pumps):
        return None
    if seen.cycles is not None and (band := seen.cycles.bands.after).measured:
        if band.error > _MOVED / 2 and band.hidden == 1:
            return None
        stop_m, start_m = level_of(well, np.array([band.stop_m3, band.start_m3 + _HIGH_START_SDS * band.start_sd_m3]))
        return float(stop_m), float(start_m)
    today = (timeline.flow_s[:-1] >= day.start_s) & (timeline.flow_s[1:] < day.end_s)
    fill = (whole_fills(timeline) & today).nonzero()[0]
    if seen.slopes is None or seen.level is None or fill.size < _LEAST_FILLS:
        return None
    # The level moves slowly in a fill, so its first and last reading lie near the switching levels.
    time_s, level_m = seen.level
    first = np.minimum(time_s.searchsorted(timeline.flow_s[fill]), time_s.size - 1)
    last = np.maximum(time_s.searchsorted(timeline.flow_s[fill + 1]) - 1, 0)
    stops_m, starts_m = np.minimum(level_m[first], level_m[first - 1]), level_m[last]
    return median(stops_m), quantile(starts_m, _HIGH_STARTS)
