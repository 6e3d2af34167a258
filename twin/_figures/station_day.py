"""A day's figures for the station as a whole, each beside its design value.

    inflow    = (pumped + gain in the well) * (1 - share returned through a check valve) + spill
    cycle     = the mean time from one start in an idle station to the next
    detention = the mean volume of a fill / mean inflow
    velocity  = pumped flow / the main's bore

The design cycle is V / Qin + V / (Q - Qin), with the working volume V and the design pump's flow Q at today's mean
inflow Qin. Design detention and retention are the well's and the main's volume over the design inflow. Volumes cover
only the part of the day that was seen, and are not scaled up to a whole day.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints, mean_between, steps
from twin._base.calendar import HOUR_S
from twin._base.cycle_formulas import steady_cycle
from twin._figures import reasons
from twin._figures.spill import Spill
from twin._flow.observation import Observation
from twin._flow.pump_model import PumpModel
from twin._flow.volume_trace import stored_m3
from twin._flow.volumes import Pumping
from twin._results.rows import Day
from twin._results.unknown import put
from twin._runs.timeline import IDLE, UNSEEN

# Up to this share of the running time may be of unknown flow, and is then filled in at the day's mean.
_UNKNOWN_SHARE = 0.05
_LOGGED_MEANS_S = 1800.0
# A shorter slice of pumping is mostly the start or the stop, and says little of the velocity.
_STEADY_S = 15.0
# A usual velocity in a force main, which the sulfide models are given when it cannot be measured.
_ASSUMED_VELOCITY_M_S = 1.0
# Starts per hour from less time than this would be a huge number or none.
_LEAST_SEEN_FOR_RATE_S = 60
# Sewage is neither frozen nor scalding. A reading outside this range is a failed sensor's.
_COLDEST_C, _HOTTEST_C = -2, 60


@dataclass(frozen=True, kw_only=True, slots=True)
class Inflow:
    """`hourly_m3_s` is NaN for an hour that was not seen whole. `mean_m3_s` is that of the covered part."""

    seen_s: float
    mean_m3_s: float | None
    hourly_m3_s: Floats


def add_volumes(day: Day, seen: Observation, pumping: Pumping, returned_share: float, spills: list[Spill]) -> Inflow:
    """Sets the coverage, the spill, the volumes, and the lowest and highest hour's inflow.

    `returned_share` of the apparent inflow came back through a leaking valve.
    """
    slices, length_s = pumping.slices, seen.window.day.end_s - seen.window.day.start_s
    seen_seconds = slices.seconds * slices.seen
    seen_s = float(seen_seconds.sum())
    day.coverage = round(seen_s / length_s, 4)
    design_m3_s = seen.station.design_inflow_m3_s
    put(day, reasons.NO_DESIGN_INFLOW, design_inflow_m3=design_m3_s and design_m3_s * seen_s)

    _add_spills(day, seen, spills)

    unknown = np.isnan(pumping.pumped_m3)
    running_s, unknown_s = float(slices.seconds @ slices.running.any(axis=0)), float(slices.seconds @ unknown)
    why_not = reasons.why_nothing_is_measured(seen)
    if why_not is None and unknown_s > _UNKNOWN_SHARE * running_s:
        why_not = "the flow of a pump that ran could not be measured"
    if why_not is None and seen_s < 1:
        why_not = "too few readings"
    if why_not:
        put(day, why_not, inflow_m3=None, pumped_m3=None, inflow_min_lps=None, inflow_peak_lps=None)
        return Inflow(seen_s=seen_s, mean_m3_s=None, hourly_m3_s=np.empty(0))

    fill_in = running_s / (running_s - unknown_s) if unknown_s else 1.0
    pumped_m3 = float(pumping.pumped_m3[~unknown].sum()) * fill_in
    gained_m3 = float((pumping.inflow_m3 - pumping.pumped_m3)[~unknown].sum())
    inflow_m3 = max(pumped_m3 + gained_m3, 0.0) * (1 - returned_share) + (day.spill_m3 or 0.0)
    put(day, "", inflow_m3=inflow_m3, pumped_m3=pumped_m3)

    whole = np.bincount(slices.hour, seen_seconds) > HOUR_S - 1
    hourly_m3_s = np.maximum(np.bincount(slices.hour, pumping.inflow_m3), 0.0) * (1 - returned_share) / HOUR_S
    hourly_m3_s = np.where(whole, hourly_m3_s, np.nan)
    if seen.level is None and seen.reporting.interval_s.get("flow", 0.0) >= _LOGGED_MEANS_S:
        hourly_m3_s = _logged_means_m3_s(seen, hourly_m3_s.size)
    least, most = np.fmin.reduce(hourly_m3_s), np.fmax.reduce(hourly_m3_s)
    put(day, "no whole hour was seen", inflow_min_lps=1000 * least, inflow_peak_lps=1000 * most)
    return Inflow(seen_s=seen_s, mean_m3_s=inflow_m3 / seen_s, hourly_m3_s=hourly_m3_s)


def _logged_means_m3_s(seen: Observation, hours: int) -> Floats:
    """Each hour's flow, from a meter that is logged so seldom that a reading is the mean since the one before."""
    if (flow := seen.window.signals.get("flow")) is None:
        return np.full(hours, np.nan)
    ends_s = seen.window.day.start_s + HOUR_S * np.arange(1, hours + 1)
    until_s = ends_s + max(seen.reporting.interval_s["flow"] - HOUR_S, 0.0)
    means: Floats = np.maximum(mean_between(*flow, ends_s - HOUR_S + 1, until_s), 0.0) / 1000
    return means


def _add_spills(day: Day, seen: Observation, spills: list[Spill]) -> None:
    if seen.level is None or seen.station.wet_well.overflow_level_m is None:
        why_not = "needs wet_well.overflow_level" if seen.level else "needs level readings"
        put(day, why_not, spill_min=None, spill_m3=None)
        return
    put(day, "", 1, spill_min=sum(spill.seconds for spill in spills) / 60)
    volume_m3 = sum(math.nan if spill.volume_m3 is None else spill.volume_m3 for spill in spills)
    put(day, "the rise to the overflow was not seen, or the well has no shape", 1, spill_m3=volume_m3)


def add_velocity(day: Day, seen: Observation, pumping: Pumping) -> float:
    """Sets the highest velocity in the main, and returns the mean while pumping (a usual one if it is not known)."""
    bore_m2, seconds = seen.station.force_main.bore_area_m2, pumping.slices.seconds
    steady = (pumping.pumped_m3 > 0) & (seconds >= _STEADY_S)
    if bore_m2 is None or day.pumped_m3 is None or not steady.any():
        put(day, day.unknown.get("pumped_m3", "no pump ran") if bore_m2 else reasons.NO_BORE, velocity_max_m_s=None)
        return _ASSUMED_VELOCITY_M_S
    put(day, "", velocity_max_m_s=(pumping.pumped_m3[steady] / seconds[steady]).max() / bore_m2)
    return float(pumping.pumped_m3[steady].sum() / seconds[steady].sum()) / bore_m2


def add_cycles(day: Day, seen: Observation, inflow: Inflow, starts: int | None) -> None:
    """Sets the mean cycle, fill, run and detention times, and the starts per hour."""
    timeline = seen.timeline
    opened, closed = _whole_cycles(seen)
    cycle_s = fill_s = detention_s = math.nan
    uncounted = None
    if not seen.switching.starts_known or seen.switching.hides_runs:
        uncounted = next(filter(None, (reasons.why_no_starts(seen, each) for each in range(len(seen.station.pumps)))))
    elif closed.size:
        cycle_s = float((timeline.switch_s[closed] - timeline.switch_s[opened]).sum()) / closed.size
        fill_s = float(steps(timeline.switch_s)[closed - 1].sum()) / closed.size
        if seen.best_level is not None and inflow.mean_m3_s and not reasons.why_no_volume(seen):
            detention_s = _filled_m3(seen, closed - 1) / inflow.mean_m3_s
    put(
        day,
        uncounted or reasons.NO_CYCLE,
        cycle_min=cycle_s / 60,
        fill_min=fill_s / 60,
        run_min=(cycle_s - fill_s) / 60,
    )
    why_not = day.unknown.get("inflow_m3") or reasons.why_no_volume(seen) or reasons.NO_CYCLE
    put(day, why_not, detention_min=detention_s / 60)
    per_hour = (
        starts / inflow.seen_s * HOUR_S if starts is not None and inflow.seen_s >= _LEAST_SEEN_FOR_RATE_S else None
    )
    put(day, uncounted or "too few readings of the pumps", starts_per_hour=None if uncounted else per_hour)


def _whole_cycles(seen: Observation) -> tuple[Ints, Ints]:
    """The first and last edge of each cycle that ended today and has no gap in it."""
    timeline, day = seen.timeline, seen.window.day
    idle, unseen = timeline.alone == IDLE, timeline.alone == UNSEEN
    lead_starts = (idle[:-1] & (timeline.change[1:-1] > 0) & ~unseen[1:]).nonzero()[0] + 1
    opened, closed = lead_starts[:-1], lead_starts[1:]
    gaps_before = np.concatenate(([0], unseen.cumsum()))
    end_s = timeline.switch_s[closed]
    whole = (gaps_before[closed] == gaps_before[opened]) & (end_s >= day.start_s) & (end_s < day.end_s)
    return opened[whole], closed[whole]


def _filled_m3(seen: Observation, fills: Ints) -> float:
    """The mean volume gained in these segments."""
    assert seen.best_level is not None
    if seen.cycles is not None:
        filled_m3 = steps(seen.cycles.above_stop_m3)[fills]
        return float(np.nanmean(filled_m3)) if np.isfinite(filled_m3).any() else math.nan
    volume_m3 = steps(stored_m3(seen.station.wet_well, np.interp(seen.timeline.flow_s, *seen.best_level)))[fills]
    if seen.slopes is not None:
        # The readings miss the very peak and trough, but the line through the fill reaches them.
        volume_m3 = np.fmax(volume_m3, (seen.slopes.whole.slope_m3_s * steps(seen.timeline.flow_s))[fills])
    return float(volume_m3.sum()) / volume_m3.size


def design_flow_m3_s(models: list[PumpModel]) -> float | None:
    """The mean of the pumps' design flows."""
    flows = [model.design_flow_m3_s for model in models if model.design_flow_m3_s]
    return sum(flows) / len(flows) if flows else None


def add_design_values(day: Day, seen: Observation, models: list[PumpModel], inflow: Inflow) -> None:
    """Sets what the drawings predict. Needs the day's volumes."""
    station = seen.station
    volume_m3, pump_m3_s = station.wet_well.working_volume_m3, design_flow_m3_s(models)
    cycle = None
    if volume_m3 is None:
        why_not = reasons.NO_SET_POINTS
    elif pump_m3_s is None:
        why_not = reasons.NO_DESIGN_FLOW
    elif inflow.mean_m3_s is None:
        why_not = day.unknown["inflow_m3"]
    else:
        why_not = "at this inflow, the design pump would not cycle"
        cycle = steady_cycle(volume_m3, inflow.mean_m3_s, pump_m3_s)
    put(
        day,
        why_not,
        design_cycle_min=cycle.period_s / 60 if cycle else None,
        design_fill_min=cycle.fill_s / 60 if cycle else None,
        design_run_min=cycle.run_s / 60 if cycle else None,
        design_starts_per_hour=HOUR_S / cycle.period_s if cycle else None,
    )
    design_m3_s, main_m3 = station.design_inflow_m3_s or math.nan, station.force_main.volume_m3
    why_not = reasons.NO_DESIGN_INFLOW if volume_m3 else reasons.NO_SET_POINTS
    put(day, why_not, design_detention_min=volume_m3 and volume_m3 / design_m3_s / 60)
    why_not = reasons.NO_DESIGN_INFLOW if main_m3 else reasons.NO_MAIN
    put(day, why_not, design_retention_h=main_m3 and main_m3 / design_m3_s / HOUR_S)


def add_conditions(day: Day, seen: Observation) -> None:
    """Sets the highest level, and the sewage's temperature: the measured mean, or else the station file's."""
    level_m = seen.window.today(seen.level).value if seen.level is not None else np.empty(0)
    put(day, reasons.NO_LEVEL, level_max_m=level_m.max() if level_m.size else None)
    temperature_c = seen.station.sewage.temperature_on(day.date)
    if "temperature" in seen.window.signals:
        measured_c = seen.window.today(seen.window.signals["temperature"]).value
        measured_c = measured_c[(measured_c > _COLDEST_C) & (measured_c < _HOTTEST_C)]
        temperature_c = float(measured_c.mean()) if measured_c.size else temperature_c
    put(day, "needs temperature readings or sewage.temperature", 2, temperature_c=temperature_c)
