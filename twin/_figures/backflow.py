"""Water that runs back from the main through a leaking check valve after a stop.

Backflow is fastest just after the stop and dies away as the main drains, so the fill begins faster than it ends.
The rate at the end of a long fill is taken as the true inflow Qin, and the volume returned by time t after a stop is

    R(t) = V(t) - V(0) - Qin t.

This holds while the inflow is steady over a fill. A leak that does not slow within a fill cannot be told from
inflow here, and is left to the findings, which compare the pumps.
"""

from dataclasses import dataclass, replace

import numpy as np

from twin._base.arrays import Bools, Floats, Ints, median, steps
from twin._flow.learned_well import volume_sd
from twin._flow.observation import Observation
from twin._flow.switch_times import Slopes
from twin._flow.volume_trace import stored_m3
from twin._flow.volumes import Pumping
from twin._results.rows import Day, Finding
from twin._runs.timeline import IDLE, Timeline

# A fill of this many long lines' lengths has room for one at each end. A shorter fill uses the noisier short lines.
_LONG_FILL_LINES = 2.5
# The two ends of a fill must lie this share of a long line apart, or they are much the same readings.
_LEAST_APART_LINES = 0.6
# Below another station, one of this many fills has a calm spell, and one of the second number begins with no pulse.
_CALM_FILLS, _UNPULSED_FILLS = 3, 6
# A run's bend is carried no further than this many times the depth that showed it.
_FURTHEST_REACH = 4
# With fewer fills in a day, one change of inflow would pass for backflow.
_FEWEST_FILLS = 10
# R(t) is the median over the longest tenth of the fills, and over at least four, so that an odd one is outvoted.
_LONGEST_ONE_IN, _FEWEST_LONGEST = 10, 4
# Enough points for straight lines between them to follow R(t).
_CURVE_POINTS = 30
# A learned storage may be out by this share at the very top of the band, which few readings reach.
_LEARNED_SHAPE_ERROR = 0.05
# Noise blurs that top, which is about this deep, and adds to the error in proportion.
_TOP_OF_BAND_M = 0.1
# Some of what fills the well is always real inflow, however the estimate comes out.
_MOST_RETURNED = 0.9
# The leak's size is itself rough, so a flow's interval is widened by this many times as much.
_DOUBT_PER_LEAK = 1.5


@dataclass(frozen=True, slots=True)
class Fills:
    """A row per fill long enough to show a bend, known at `known_s`.

    `excess_m3_s` is how much faster it began than the fills on either side of that moment ended. A well that is
    narrower low down than its drawing says bends the pump-down as well, and `shape_m3_s` is what that explains.
    """

    known_s: Floats
    excess_m3_s: Floats
    shape_m3_s: Floats


def _is_whole_fill(timeline: Timeline, slopes: Slopes) -> Bools:
    """Whether each segment is idle from a stop to a start. A sewer that was backed up drains just as a main leaks."""
    whole = (timeline.alone == IDLE) & (timeline.change[:-1] < 0) & (timeline.change[1:] > 0)
    return np.asarray(whole & np.append(True, ~slopes.backed_up[:-1]))


def measure_fills(seen: Observation) -> Fills:
    """How much each fill in the window bends."""
    timeline, slopes = seen.timeline, seen.slopes
    if slopes is None:
        return Fills(np.empty(0), np.empty(0), np.empty(0))
    fill = _is_whole_fill(timeline, slopes).nonzero()[0]
    fill = fill[fill >= 2]
    run, fill_before = fill - 1, fill - 2
    long = steps(timeline.flow_s)[fill] > _LONG_FILL_LINES * slopes.long_s
    early_m3_s = np.where(long, slopes.long_head.slope_m3_s[fill], slopes.head.slope_m3_s[fill])
    late_m3_s = np.where(long, slopes.long_tail.slope_m3_s[fill], slopes.tail.slope_m3_s[fill])
    # The mean of the ends of this fill and the one before takes out most of a steady rise or fall in the inflow.
    before_m3_s = np.where(timeline.alone[fill_before] == IDLE, slopes.tail.slope_m3_s[fill_before], np.nan)
    inflow_m3_s = np.where(np.isnan(before_m3_s), late_m3_s, (late_m3_s + before_m3_s) / 2)
    excess_m3_s = early_m3_s - inflow_m3_s

    top_m3_s, bottom_m3_s = slopes.head.slope_m3_s[run], slopes.tail.slope_m3_s[run]
    narrowing = np.where((top_m3_s < 0) & (bottom_m3_s < 0), bottom_m3_s / np.minimum(top_m3_s, -1e-12), 1.0)
    # The lines at the ends of a short run overlap, and so show only part of what a fill's two ends differ by.
    apart_m3 = np.abs(slopes.tail.volume_m3 - slopes.head.volume_m3)
    reach = np.clip(apart_m3[fill] / np.maximum(apart_m3[run], 1e-9), 1.0, _FURTHEST_REACH)
    shape_m3_s = inflow_m3_s * (narrowing - 1) * reach
    if volume_sd(seen.station.wet_well):
        error = max(_LEARNED_SHAPE_ERROR, seen.reporting.noise_m / _TOP_OF_BAND_M)
        shape_m3_s = np.maximum(shape_m3_s, error * inflow_m3_s)

    apart_s = slopes.tail.time_s[fill] - slopes.head.time_s[fill]
    usable = (apart_s > _LEAST_APART_LINES * slopes.long_s) & np.isfinite(excess_m3_s)
    if seen.drawdowns is not None and seen.drawdowns.pulsed:
        excess_m3_s = _excess_between_pulses(slopes, fill)
        usable = np.isfinite(excess_m3_s)
    return Fills(timeline.latest_s[fill + 1][usable], excess_m3_s[usable], shape_m3_s[usable])


def _between_pulses_m3_s(slopes: Slopes, fill: Ints) -> Floats:
    """Each fill's slowest rate, with what noise takes off the lowest of several added back."""
    return slopes.swings.slowest_m3_s[fill] + slopes.swings.noise_m3_s


def _excess_between_pulses(slopes: Slopes, fill: Ints) -> Floats:
    """Pulses only ever add to the inflow, and only to some fills, whereas a leak speeds the start of every one.

    So the inflow is the slowest rate in the last few fills, and the excess is the least in the last few.
    """
    rows = np.arange(fill.size)[:, None]
    inflow_m3_s = np.fmin.reduce(_between_pulses_m3_s(slopes, fill)[np.maximum(rows - np.arange(_CALM_FILLS), 0)], 1)
    excess_m3_s = slopes.head.slope_m3_s[fill] - inflow_m3_s
    latest = excess_m3_s[np.maximum(rows - np.arange(_UNPULSED_FILLS), 0)]
    return np.where(rows[:, 0] >= _CALM_FILLS - 1, np.fmin.reduce(latest, 1), np.nan)


def returned_share(seen: Observation) -> float:
    """The share of what seemed to flow in today that came back from the main.

    The longest fills end with the least backflow, so they give R(t). The share is the sum of R over the lengths of
    all the fills, divided by the volume that their straight lines gained. It is 0 if the day has too few fills to tell.

    It errs high: a straight line understates a bent fill, and readings that miss the trough add to R(0).
    """
    timeline, slopes, level, day = seen.timeline, seen.slopes, seen.level, seen.window.day
    if slopes is None or level is None:
        return 0.0
    today = (timeline.flow_s[:-1] >= day.start_s) & (timeline.flow_s[:-1] < day.end_s)
    fill = (_is_whole_fill(timeline, slopes) & today & np.isfinite(slopes.long_tail.slope_m3_s)).nonzero()[0]
    if fill.size < _FEWEST_FILLS:
        return 0.0
    seconds = steps(timeline.flow_s)[fill]
    longest = fill[seconds.argsort()[-max(fill.size // _LONGEST_ONE_IN, _FEWEST_LONGEST) :]]
    since_s = np.linspace(0, median(steps(timeline.flow_s)[longest]), _CURVE_POINTS)
    at_s = np.minimum(timeline.flow_s[longest, None] + since_s, timeline.flow_s[longest + 1, None])
    gained_m3 = stored_m3(seen.station.wet_well, np.interp(at_s, *level))
    filled_m3 = float(slopes.whole.slope_m3_s[fill] @ seconds)
    if slopes.pulses is not None:
        gained_m3 = gained_m3 - np.interp(at_s, *slopes.pulses)
        filled_m3 += float(steps(np.interp(timeline.flow_s, *slopes.pulses))[fill].sum())
    gained_m3 = gained_m3 - slopes.head[longest].at(at_s[:, 0])[:, None]
    pulsed = seen.drawdowns is not None and seen.drawdowns.pulsed
    inflow_m3_s = slopes.long_tail.slope_m3_s[longest]
    if pulsed:
        inflow_m3_s = np.fmin(inflow_m3_s, _between_pulses_m3_s(slopes, longest))
    returned_m3 = gained_m3 - inflow_m3_s[:, None] * (at_s - at_s[:, :1])
    curve_m3 = np.maximum.accumulate(returned_m3.min(axis=0) if pulsed else np.median(returned_m3, axis=0))
    all_returned_m3 = float(np.interp(seconds, since_s, curve_m3).sum())
    return min(max(all_returned_m3 / max(filled_m3, 1e-9), 0.0), _MOST_RETURNED)


def share_returned_by(leak: Finding, seen: Observation, pumping: Pumping) -> float:
    """As `returned_share`. With no level trace, the backflow is the leaking pump's apparent gain, all day long."""
    if seen.cycles is None:
        return returned_share(seen)
    pumped_m3, slices = float(np.nansum(pumping.pumped_m3)), pumping.slices
    back_m3 = (leak.observed or 0.0) / 1000 * float(slices.seconds @ (slices.seen & ~slices.running.any(axis=0)))
    return min(back_m3 / pumped_m3, _MOST_RETURNED) if leak.unit == "L/s" and pumped_m3 > 0 else 0.0


def less_backflow(leak: Finding, seen: Observation, pumping: Pumping) -> Pumping:
    """The pumping that moved sewage along the main. What runs back through a leaking valve pushes nothing out."""
    return replace(pumping, pumped_m3=pumping.pumped_m3 * (1 - share_returned_by(leak, seen, pumping)))


def doubt_flows(day: Day, leak_share: float) -> None:
    """Widen the intervals of the day's drawdown flows, and withdraw the figures that rest on those flows.

    Backflow passes for inflow, which makes the leaking pump look strong and the others weak. `leak_share` is the
    backflow as a share of a pump's flow.
    """
    doubt = _DOUBT_PER_LEAK * leak_share
    why_not = "a check valve leaks, which distorts the measured flow"
    day.hazen_williams_c, day.unknown["hazen_williams_c"] = None, why_not
    for row in day.pumps.values():
        if row.flow_source not in ("drawdown", "cycles", "counters") or row.flow_lps is None:
            continue
        row.flow_low_lps = round(min(row.flow_low_lps or 0.0, row.flow_lps * max(1 - doubt, 0.0)), 3)
        row.flow_high_lps = round(max(row.flow_high_lps or 0.0, row.flow_lps * (1 + doubt)), 3)
        for name in ("flow_of_baseline_pct", "head_m", "curve_head_m", "wasted_kwh", "wasted_cost"):
            setattr(row, name, None)
            row.unknown[name] = why_not
