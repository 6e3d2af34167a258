"""`long_run`: a pump runs on and on, and neither a storm nor a drive explains it.

A run is long after the station's `long_run` limit, and after several times the usual run. With a level signal, it is
a finding only once the well has stayed at or below its stop level. With none, it is a finding unless it has rained, the
fill before it was quick, or another pump has helped. It clears when the run ends.
Variable-speed pumps are meant to run on, and are left out.
"""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import median
from twin._base.calendar import span_text
from twin._findings.context import Today
from twin._findings.finding_log import within
from twin._results.kinds import Group, Kind, kinds_in
from twin._runs.timeline import SEVERAL, whole_fills
from twin._signals.window import LOOK_BACK_S

_NOT_CONTROLLED = kinds_in(Group.NOT_CONTROLLED)
# Peak inflow alone stretches a run to two or three times its usual length.
_USUAL_RUNS = 4
# The well must stay empty for this long, which outlasts a pump-down that cleans it.
_EMPTY_FOR_S = 900.0
# A slow poll must find it so this many times.
_EMPTY_READINGS = 3
# A level within this many standard deviations of its noise above the stop level is at it. A slow poll takes
# the cycle itself for noise, so the margin has a limit.
_NOISES, _MOST_NOISE_M = 3, 0.05
# A fill shorter than this many usual runs shows an inflow of over about 40% of the pump's flow.
_STORM_FILL_RUNS = 2
# A long run is looked at this often, which is also the most by which that delays the finding.
_STEP_S = 300.0


@dataclass(kw_only=True, slots=True)
class LongRunMemory:
    """`since_s` has the start of each run that was going at midnight."""

    since_s: dict[str, float] = field(default_factory=dict)


def check_long_runs(today: Today, memory: LongRunMemory, usual_run_s: float | None) -> None:
    seen, day = today.seen, today.seen.window.day
    if seen.switching.by_rounds or not seen.switching.starts_known:
        return
    timeline, spans = seen.timeline, seen.switching.spans
    limit_s = max(today.station.limits.long_run_s, _USUAL_RUNS * (usual_run_s or 0.0))
    from_s, to_s = timeline.switch_s[timeline.start_edge], timeline.switch_s[timeline.end_edge]
    carried, memory.since_s = memory.since_s, {}
    going = set()
    notable = (to_s - from_s > limit_s) | (from_s < day.start_s) | (to_s >= day.end_s)
    for row in (notable & (to_s >= day.start_s) & (from_s < day.end_s)).nonzero()[0].tolist():
        if spans.pump[row] == len(today.station.pumps) or (pump := today.station.pumps[spans.pump[row]]).variable_speed:
            continue
        start_s, end_s = float(from_s[row]), float(to_s[row])
        start_s = min(start_s, carried.get(pump.id, start_s)) if start_s < day.start_s else start_s
        if not today.station.household:
            # It may have stopped and started again within a gap.
            gaps_s = seen.switching.blind_s[:, 1]
            start_s = float(gaps_s[gaps_s < end_s].max(initial=start_s))
        checks_s = np.arange(start_s + limit_s, min(end_s, day.end_s), _STEP_S)
        for at_s in checks_s[checks_s >= day.start_s].tolist():
            told = today.log.find(Kind.LONG_RUN, pump.id) or within(today.log.spans_s(_NOT_CONTROLLED, pump.id), at_s)
            if not told and (cause := _unexplained(today, at_s, usual_run_s)):
                _report(today, pump.id, start_s, at_s, limit_s, cause)
        if spans.ended[row] and end_s < day.end_s:
            today.log.clear(Kind.LONG_RUN, pump.id, end_s)
        else:
            memory.since_s[pump.id] = start_s
            going.add(pump.id)
    for pump_id in carried.keys() - going:
        today.log.clear(Kind.LONG_RUN, pump_id, day.start_s)


def _unexplained(today: Today, at_s: float, usual_run_s: float | None) -> str | None:
    """The words for the likely fault, or None if the run has an innocent cause.

    While the level stays up, the pump has sewage to move: a storm, or a loss of flow with its own finding.
    """
    seen, stop_m = today.seen, today.station.wet_well.stop_level_m
    if seen.level is not None and stop_m is not None and not within(today.log.spans_s([Kind.LEVEL_SENSOR_FAULT]), at_s):
        empty_for_s = max(_EMPTY_FOR_S, _EMPTY_READINGS * seen.reporting.interval_s.get("level", 0.0))
        # The controller may stop its pumps lower than the station file says.
        stops_s = seen.timeline.flow_s[:-1][whole_fills(seen.timeline) & (seen.timeline.flow_s[:-1] < at_s)]
        if stops_s.size and seen.best_level is not None:
            stop_m = min(stop_m, median(np.interp(stops_s, *seen.best_level)))
        first, after = seen.level.time_s.searchsorted((at_s - empty_for_s, at_s))
        empty_m = stop_m + min(_NOISES * seen.reporting.noise_m, _MOST_NOISE_M)
        if after > first and seen.level.value[first:after].max() < empty_m:
            return "with the well at or below its stop level. Likely a stuck float or contactor, or left in hand"
        return None
    if "level" in seen.reporting.interval_s or usual_run_s is None:
        return None
    # A switch that reports only its changes may have lost the one that ended this run.
    if np.diff(seen.window.heard_s.searchsorted((at_s - _EMPTY_FOR_S, at_s)))[0] < 2:
        return None
    rain = seen.window.rain
    helped = (seen.timeline.alone == SEVERAL) & (seen.timeline.switch_s[:-1] <= at_s)
    if (rain is not None and rain.fell_between(seen.window.day.start_s - LOOK_BACK_S, at_s)) or helped.any():
        return None
    # Rain that keeps a pump running has shortened the fill before it to a run or two.
    began = int(seen.timeline.switch_s.searchsorted(at_s)) - 1
    fills_s = np.diff(seen.timeline.switch_s)[:began][whole_fills(seen.timeline)[:began]]
    if fills_s.size and not today.station.household and fills_s[-1] < _STORM_FILL_RUNS * usual_run_s:
        return None
    return f"against a usual {span_text(max(usual_run_s, 60))}. Unless it is raining: a stuck float, or no flow"


def _report(today: Today, pump: str, start_s: float, at_s: float, limit_s: float, cause: str) -> None:
    today.log.report(
        Kind.LONG_RUN,
        pump,
        "warning",
        at_s,
        f"{pump} has run for over {span_text(at_s - start_s)}, since {today.clock(start_s)}, {cause}. "
        "Stop it before it overheats, and check its controls.",
        ((at_s - start_s) / 60, limit_s / 60, "min"),
    )
