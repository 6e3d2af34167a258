"""Water that runs back from the main after a stop. It shows as a fill that begins faster than it ends."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, median, steps
from twin._flow.observation import Observation
from twin._flow.volume_trace import stored_m3
from twin._results.rows import Day
from twin._runs.timeline import IDLE


@dataclass(frozen=True, slots=True)
class Fills:
    """A row per fill long enough to show a bend, known at `known_s`.

    `excess_m3_s` is how much faster it began than the fills on either side of that moment ended. A well that is
    narrower low down than its drawing says bends the pump-down as well, and `shape_m3_s` is what that explains.
    """

    known_s: Floats
    excess_m3_s: Floats
    shape_m3_s: Floats


def measure_fills(seen: Observation) -> Fills:
    timeline, slopes = seen.timeline, seen.slopes
    fill = ((timeline.alone == IDLE) & (timeline.change[:-1] < 0) & (timeline.change[1:] > 0)).nonzero()[0]
    if slopes is None:
        return Fills(np.empty(0), np.empty(0), np.empty(0))
    fill = fill[fill >= 2]
    long = steps(timeline.flow_s)[fill] > 2.5 * slopes.long_s
    early = np.where(long, slopes.long_head.slope_m3_s[fill], slopes.head.slope_m3_s[fill])
    late = np.where(long, slopes.long_tail.slope_m3_s[fill], slopes.tail.slope_m3_s[fill])
    earlier = np.where(timeline.alone[fill - 2] == IDLE, slopes.tail.slope_m3_s[fill - 2], np.nan)
    late = np.where(np.isnan(earlier), late, (late + earlier) / 2)
    top, bottom = slopes.head.slope_m3_s[fill - 1], slopes.tail.slope_m3_s[fill - 1]
    narrowing = np.where((top < 0) & (bottom < 0), bottom / np.minimum(top, -1e-12), 1.0)
    usable = (slopes.tail.time_s[fill] - slopes.head.time_s[fill] > 0.6 * slopes.long_s) & np.isfinite(early - late)
    return Fills(timeline.latest_s[fill + 1][usable], (early - late)[usable], (late * (narrowing - 1))[usable])


def returned_share(seen: Observation) -> float:
    """The share of what seemed to flow in today that came back from the main.

    The longest fills end with the least backflow, so their bend gives the backflow by time since the stop.
    """
    timeline, slopes, level, day = seen.timeline, seen.slopes, seen.level, seen.window.day
    if slopes is None or level is None:
        return 0.0
    whole = (timeline.alone == IDLE) & (timeline.change[:-1] < 0) & (timeline.change[1:] > 0)
    today = (timeline.flow_s[:-1] >= day.start_s) & (timeline.flow_s[:-1] < day.end_s)
    fill = (whole & today & np.isfinite(slopes.long_tail.slope_m3_s)).nonzero()[0]
    if fill.size < 10:
        return 0.0
    seconds = steps(timeline.flow_s)[fill]
    longest = fill[seconds.argsort()[-max(fill.size // 10, 4) :]]
    since_s = np.linspace(0, median(steps(timeline.flow_s)[longest]), 30)
    at_s = np.minimum(timeline.flow_s[longest, None] + since_s, timeline.flow_s[longest + 1, None])
    gained_m3 = stored_m3(seen.station.wet_well, np.interp(at_s, *level))
    gained_m3 = gained_m3 - slopes.head[longest].at(at_s[:, 0])[:, None]
    returned_m3 = gained_m3 - slopes.long_tail.slope_m3_s[longest, None] * (at_s - at_s[:, :1])
    curve_m3 = np.maximum.accumulate(np.median(returned_m3, axis=0))
    filled_m3 = float(slopes.whole.slope_m3_s[fill] @ seconds)
    return min(max(float(np.interp(seconds, since_s, curve_m3).sum()) / max(filled_m3, 1e-9), 0.0), 0.9)


def doubt_flows(day: Day, leak_share: float) -> None:
    """Backflow passes for inflow, which makes the leaking pump look strong and the others weak."""
    why_not = "a check valve leaks, which distorts the measured flow"
    day.hazen_williams_c, day.unknown["hazen_williams_c"] = None, why_not
    for row in day.pumps.values():
        if row.flow_source != "drawdown" or row.flow_lps is None:
            continue
        row.flow_low_lps = round(min(row.flow_low_lps or 0.0, row.flow_lps * max(1 - 1.5 * leak_share, 0.0)), 3)
        row.flow_high_lps = round(max(row.flow_high_lps or 0.0, row.flow_lps * (1 + 1.5 * leak_share)), 3)
        for name in ("flow_of_baseline_pct", "head_m", "curve_head_m", "wasted_kwh", "wasted_cost"):
            setattr(row, name, None)
            row.unknown[name] = why_not
