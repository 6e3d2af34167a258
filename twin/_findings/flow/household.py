"""What differs at a household grinder station, whose flow and current follow its neighbours' pumping.

Steps in flow are not judged there, and a cavity pump's limits on flow and current are wider. `no_flow` is told from
the level alone: it is raised when a pump has run for several times its usual run, with sewage in the tank, and the
level has not fallen.
"""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats, running_total, steps
from twin._base.calendar import span_text
from twin._findings.context import Today
from twin._findings.finding_log import within
from twin._model.limits import Limits
from twin._model.station import Station
from twin._results.kinds import Kind

_DEFAULTS = Limits()
# What a cavity pump's flow may lose, and its current gain, from no head to the highest.
_HEAD_EXPLAINS_PCT = 30.0
# A pump must run this long, and for this many usual runs, without drawdown. A bath drains in less.
_NO_DRAWDOWN_S = 900.0
_USUAL_RUNS = 4
# The level has fallen if it drops by this many standard deviations of its noise, and by more than a ripple.
_FALL_NOISES = 6
_LEAST_FALL_M = 0.03
# However noisy the sensor, this share of the band between start and stop is a fall, or no run would show one.
_FALL_OF_BAND = 0.3
# Without set points, only a rise of this many such falls shows that the tank is not simply empty.
_RISE_FALLS = 3


@dataclass(kw_only=True, slots=True)
class NoDrawdown:
    """How long a pump has run since the level last fell, from which level, and the highest since."""

    since_s: float
    from_m: float
    peak_m: float
    run_s: float = 0.0


@dataclass(kw_only=True, slots=True)
class NoDrawdownMemory:
    stalls: dict[str, NoDrawdown] = field(default_factory=dict)
    last_level: tuple[float, float] | None = None


def is_cavity(station: Station, pump: str) -> bool:
    return any(each.progressive_cavity for each in station.pumps if each.id == pump)


def flow_is_its_own(station: Station, pump: str) -> bool:
    """A centrifugal grinder's flow says more of who else is pumping than of its own condition."""
    return not station.household or is_cavity(station, pump)


def limit_for(station: Station, pump: str, name: str) -> float:
    """A limit in percent, as a share. Its default is wider for a cavity pump on a shared main."""
    limit_pct: float = getattr(station.limits, name)
    wider = station.household and limit_pct == getattr(_DEFAULTS, name) and is_cavity(station, pump)
    return (_HEAD_EXPLAINS_PCT if wider else limit_pct) / 100


def check_drawdown(today: Today, memory: NoDrawdownMemory, usual_run_s: float | None) -> None:
    """`no_flow` from the level alone: one bath can hide a short run's whole drawdown, but not this long."""
    seen, well = today.seen, today.station.wet_well
    if seen.level is None or not (level := seen.window.today(seen.level)).time_s.size:
        return
    before_s, before_m = memory.last_level or (level.time_s[0], level.value[0])
    time_s, level_m = np.append(before_s, level.time_s), np.append(before_m, level.value)
    memory.last_level = float(time_s[-1]), float(level_m[-1])
    band_m = np.inf if well.mid_level_m is None else 2 * (well.mid_level_m - (well.stop_level_m or 0.0))
    fall_m = min(max(_FALL_NOISES * seen.reporting.noise_m, _LEAST_FALL_M), _FALL_OF_BAND * band_m)
    limit_s = max(_NO_DRAWDOWN_S, _USUAL_RUNS * (usual_run_s or 0.0))
    blind_s = today.log.spans_s([Kind.LEVEL_SENSOR_FAULT])
    for index, pump in enumerate(today.station.pumps):
        run_s = steps(_surely_run_s(today, index, time_s))
        for row in (run_s > 0).nonzero()[0].tolist():
            at_s, was_m, now_m = float(time_s[row + 1]), float(level_m[row]), float(level_m[row + 1])
            spell = memory.stalls.setdefault(
                pump.id, NoDrawdown(since_s=at_s - float(run_s[row]), from_m=was_m, peak_m=was_m)
            )
            spell.peak_m = max(spell.peak_m, was_m)
            # An emptied tank has nothing to move: that is a long run.
            empty = now_m < (spell.from_m if well.mid_level_m is None else well.mid_level_m) - fall_m / 2
            if today.log.find(Kind.NO_FLOW, pump.id):
                if empty or now_m < spell.from_m - fall_m:
                    today.log.clear(Kind.NO_FLOW, pump.id, at_s)
                    del memory.stalls[pump.id]
            elif empty or now_m < spell.peak_m - fall_m or within(blind_s, at_s):
                del memory.stalls[pump.id]
            else:
                spell.run_s += float(run_s[row])
                if spell.run_s >= limit_s and (
                    well.mid_level_m is not None or now_m > spell.from_m + _RISE_FALLS * fall_m
                ):
                    _report(today, pump.id, spell, at_s, limit_s)


def _surely_run_s(today: Today, pump: int, time_s: Floats) -> Floats:
    """The pump's running so far at each time, leaving out the doubt around each switch."""
    timeline = today.seen.timeline
    from_s, to_s = timeline.latest_s[:-1], timeline.earliest_s[1:]
    rows = timeline.running[pump] & (to_s > from_s)
    if not rows.any():
        return np.zeros(time_s.size)
    total_s = running_total((to_s - from_s)[rows])
    return np.interp(time_s, np.column_stack([from_s, to_s])[rows].ravel(), np.repeat(total_s, 2)[1:-1])


def _report(today: Today, pump: str, spell: NoDrawdown, at_s: float, limit_s: float) -> None:
    today.log.report(
        Kind.NO_FLOW,
        pump,
        "critical",
        at_s,
        f"{pump} has run for {span_text(spell.run_s)} since {today.clock(spell.since_s)} without lowering the level. "
        "Likely a closed valve, an air lock, a worn stator or a blocked main; or water is pouring in. Check its "
        "valves and whether the neighbours' pumps deliver, and ask the household to use little water.",
        (spell.run_s / 60, limit_s / 60, "min"),
    )
