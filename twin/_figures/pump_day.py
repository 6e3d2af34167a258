"""A day's figures for one pump: starts, run hours, flow, velocity, volume and current.

Run hours come from the hour meter if that is the pump's only signal, and otherwise from its starts and stops. The
flow is the mean while it ran alone, and the velocity is that flow over the main's bore. The current is a mean over
its run time. Totals cover only the part of the day that was seen.
"""

import math
from dataclasses import replace

import numpy as np

from twin._base.arrays import Floats, median, steps
from twin._base.calendar import HOUR_S
from twin._figures import reasons
from twin._flow.estimate import Delivery, Flows
from twin._flow.observation import Observation
from twin._flow.pump_model import PumpModel
from twin._flow.volumes import Slices
from twin._model.readings import Series
from twin._model.station import Pump, Station
from twin._results.rows import PumpDay
from twin._results.unknown import put
from twin._runs.counters import hour_meter_advances_s, start_counter_advances
from twin._runs.counts import Basis
from twin._runs.hour_meters import meter_step_h

# Pumps of one model differ by about this share, which their runs do not show if the lead changes only daily.
_EQUAL_PUMPS_DIFFER = 0.04


def starts_limit(station: Station, pump: Pump) -> float:
    """The starts allowed in an hour: the pump's own limit, or else the station's."""
    return pump.max_starts_per_hour or station.limits.starts_per_hour


def starts_in_last_hour(seen: Observation, index: int) -> tuple[Floats, Floats]:
    """For each of the pump's starts today: when it became known, and the starts in the hour that ends with it."""
    timeline, spans, day = seen.timeline, seen.switching.spans, seen.window.day
    edge = timeline.start_edge[(spans.pump == index) & spans.started]
    start_s, known_s = timeline.switch_s[edge], timeline.latest_s[edge]
    count = np.arange(1.0, edge.size + 1) - start_s.searchsorted(start_s - HOUR_S, side="right")
    today = (known_s >= day.start_s) & (known_s < day.end_s)
    return known_s[today], count[today]


def metered_run_s(seen: Observation, pump: Pump) -> float | None:
    """Run time by the hour meter in the covered part of the day, leaving out resets."""
    name = f"{pump.id}.run_hours"
    if name not in seen.window.signals or (meter := seen.window.with_held(name)) is None:
        return None
    day = seen.window.day
    first, after = meter.time_s.searchsorted((day.start_s, day.end_s))
    from_last_night = slice(max(first - 1, 0), after)
    meter = Series(meter.time_s[from_last_night], meter.value[from_last_night])
    ticks = (meter.value[1:] != meter.value[:-1]).nonzero()[0]
    advance_s = hour_meter_advances_s(meter, meter_step_h(seen.reporting, name) * HOUR_S)[ticks]
    for from_s, to_s in seen.switching.blind_s.tolist():
        advance_s[(meter.time_s[ticks + 1] > from_s) & (meter.time_s[ticks] < to_s)] = 0.0
    return float(np.fmax(advance_s, 0.0).sum())


def pump_day(seen: Observation, flows: Flows, index: int, model: PumpModel, starts: int) -> PumpDay:
    """The row for the station's pump at `index`. Later steps add its energy, head and wear."""
    station, pump, slices = seen.station, seen.station.pumps[index], flows.pumping.slices
    row = PumpDay(starts_per_hour_limit=starts_limit(station, pump))
    seconds = slices.seconds * slices.running[index]
    running_s = float(seconds.sum())
    _add_running(row, seen, index, starts)
    why_not = _add_flow(row, seen, flows, index, running_s)

    design_m3_s, bore_m2 = model.design_flow_m3_s, station.force_main.bore_area_m2
    put(row, reasons.NO_DESIGN_FLOW, design_flow_lps=design_m3_s and 1000 * design_m3_s)
    put(row, why_not if bore_m2 else reasons.NO_BORE, velocity_m_s=_velocity(row.flow_lps, bore_m2))
    why_not_design = reasons.NO_DESIGN_FLOW if bore_m2 else reasons.NO_BORE
    put(row, why_not_design, design_velocity_m_s=_velocity(row.design_flow_lps, bore_m2))

    why_no_volume = row.unknown.get("run_hours") or reasons.why_nothing_is_measured(seen)
    pumped_m3 = None if why_no_volume else flows.pumping.by_pump_m3[index].sum()
    put(row, why_no_volume or "the flow of one of its runs is not known", pumped_m3=pumped_m3)

    amps = flows.loads[index][slices.segment]
    read = np.isfinite(amps) & (seconds > 0) & (f"{pump.id}.current" in seen.window.signals)
    current_a = amps[read] @ seconds[read] / seconds[read].sum() if read.any() else None
    put(row, "no current readings" if running_s else _why_not_seen_running(row, slices), 2, current_a=current_a)
    return row


def _why_not_seen_running(row: PumpDay, slices: Slices) -> str:
    if row.run_hours is None:
        return row.unknown["run_hours"]
    if row.run_hours or row.starts:
        return "its hour meter advanced, but no run could be told from the readings"
    return reasons.DID_NOT_RUN if slices.seen.all() and not row.gap_run_hours else reasons.NOT_SEEN_TO_RUN


def _of_any_pump(seen: Observation, flows: Flows) -> Delivery | None:
    """With one current for equal pumps: their mean flow, in an interval that holds each of them."""
    pumps, unnamed = seen.station.pumps, flows.pumps[-1]
    equal = len({pump.design_flow_m3_s for pump in pumps}) == 1
    if (
        "current" not in seen.window.signals
        or not equal
        or not unnamed
        or not (mean := flows.delivery(seen, len(pumps)))
    ):
        return None
    flow = unnamed.runs.flow[np.isfinite(unnamed.runs.flow)]
    turns = [median(flow[first :: len(pumps)]) for first in range(min(len(pumps), flow.size))]
    apart = max((abs(each - mean.mean) for each in turns), default=0.0)
    return replace(mean, half_width=mean.half_width + max(apart, _EQUAL_PUMPS_DIFFER * mean.mean))


def _velocity(flow_lps: float | None, bore_m2: float | None) -> float | None:
    return None if flow_lps is None or bore_m2 is None else flow_lps / 1000 / bore_m2


def _add_running(row: PumpDay, seen: Observation, index: int, starts: int) -> None:
    pump, source, day = seen.station.pumps[index], seen.switching.sources[index], seen.window.day
    if why_not := reasons.why_no_starts(seen, index):
        put(row, why_not, starts=None, starts_per_hour_max=None)
    elif seen.switching.by_rounds:
        row.starts = starts
        put(row, reasons.BY_ROUNDS, starts_per_hour_max=None)
    else:
        row.starts, row.starts_per_hour_max = starts, int(starts_in_last_hour(seen, index)[1].max(initial=0))
    if why_not := reasons.why_no_runs(seen, index):
        put(row, why_not, run_hours=None)
        return
    _add_gaps(row, seen, pump)
    if source == f"{pump.id}.run_hours" and seen.switching.basis(index) is Basis.SEEN:
        run_s = metered_run_s(seen, pump) or 0.0
    else:
        edge_s = np.minimum(np.maximum(seen.timeline.switch_s, day.start_s), day.end_s)
        run_s = float(steps(edge_s) @ seen.timeline.running[index])
    put(row, "", run_hours=run_s / HOUR_S)


def _add_gaps(row: PumpDay, seen: Observation, pump: Pump) -> None:
    """Sets what the pump's counters advanced across the gaps that ended today."""
    day, meter, counter = (
        seen.window.day,
        *(seen.window.with_held(f"{pump.id}.{name}") for name in ("run_hours", "starts")),
    )
    for from_s, to_s in seen.switching.blind_s.tolist():
        if not day.start_s <= to_s < day.end_s:
            continue
        if across := _across(meter, from_s, to_s):
            step_s = meter_step_h(seen.reporting, f"{pump.id}.run_hours") * HOUR_S
            row.gap_run_hours = round(
                row.gap_run_hours + float(np.nansum(hour_meter_advances_s(across, step_s))) / HOUR_S, 3
            )
        if across := _across(counter, from_s, to_s):
            row.gap_starts += int(np.nansum(start_counter_advances(across)))


def _across(counter: Series | None, from_s: float, to_s: float) -> Series | None:
    """The readings from the last before a gap to the first after it."""
    if counter is None:
        return None
    rows = slice(
        max(int(counter.time_s.searchsorted(from_s, side="right")) - 1, 0), counter.time_s.searchsorted(to_s) + 1
    )
    return Series(counter.time_s[rows], counter.value[rows])


def _add_flow(row: PumpDay, seen: Observation, flows: Flows, index: int, running_s: float) -> str:
    """Sets the flow and its 90% interval. Returns why the flow is not known, or an empty string."""
    pump, slices = seen.station.pumps[index], flows.pumping.slices
    alone = seen.timeline.alone[slices.segment] == index
    mean = half_width = math.nan
    why_not = ""
    if delivery := flows.delivery(seen, index) or (_of_any_pump(seen, flows) if row.run_hours is None else None):
        mean, half_width, row.flow_source = delivery.mean, delivery.half_width, delivery.source
    else:
        day = seen.window.day
        if row.run_hours is None:
            why_not = row.unknown["run_hours"]
        elif not running_s:
            why_not = _why_not_seen_running(row, slices)
        elif not alone.any():
            why_not = "the pump never ran alone"
        else:
            # The first run that it made alone stands for them all.
            segment = slices.segment[alone.argmax()]
            from_s, to_s = seen.timeline.flow_s[segment : segment + 2].clip(day.start_s, day.end_s)
            why_not = reasons.why_no_flow(seen, pump, from_s, to_s, in_gap=False, in_company=False)
    low = mean - min(half_width, mean)
    put(row, why_not, flow_lps=1000 * mean, flow_low_lps=1000 * low, flow_high_lps=1000 * (mean + half_width))
    return why_not
