"""One pipe's figures, day by day, from what left it."""

import numpy as np

from twin._base.arrays import Floats, Ints
from twin._base.calendar import HOUR_S, stamp
from twin._sewer_tree.design_values import Design
from twin._sewer_tree.tree import Pipe, PressureSewer
from twin.pressure_sewer._results import PipeDay
from twin.pressure_sewer._sources import Period
from twin.pressure_sewer._stream import AGE, ASSUMED, DOUBT, MEASURED, PUMPS, STEP_S, SULFIDE, VOLUME, Stream

_MOST_DOUBT = 0.1
_OF_FLOW = ("volume_m3", "measured_share", "velocity_max_m_s", "velocity_max_at", "scoured", "pumps_running_max")
_OF_SULFIDE = ("sulfide_mg_l", "sulfide_low_mg_l", "sulfide_high_mg_l")
_OF_AGE = ("pipe_retention_mean_h", "retention_mean_h", "retention_max_h", "retention_exceeded", *_OF_SULFIDE)
_NO_FLOW = "nothing was seen to flow through the pipe"


def pipe_days(
    sewer: PressureSewer, pipe: Pipe, design: Design, period: Period, stream: Stream, stay_s: Floats, unseen: Ints
) -> list[PipeDay]:
    rows, edges = [], stream.step.searchsorted(period.edge_step)
    for index, date in enumerate(period.dates):
        row = PipeDay(date=date, pipe=pipe.id, stations=design.stations, stations_unseen=int(unseen[index]))
        today = slice(edges[index], edges[index + 1])
        flow, time_s = stream.flow[:, today], period.start_s + stream.step[today] * STEP_S
        _add_design(row, pipe, design)
        _add_flow(row, sewer, pipe, flow, time_s, unfinished=period.unfinished and date == period.dates[-1])
        _add_age(row, sewer, flow, stream.carried[:, today], stay_s[today])
        rows.append(row)
    return rows


def _not_known(row: PipeDay, why: str, *names: str) -> None:
    row.unknown |= dict.fromkeys(names, why)


def _add_design(row: PipeDay, pipe: Pipe, design: Design) -> None:
    try:
        row.design_pumps_running = design.pumps_running()
    except ValueError as error:
        _not_known(row, str(error), "design_pumps_running", "design_velocity_m_s", "above_design_min")
    else:
        flow_m3_s = row.design_pumps_running * design.pump_flow_m3_s / design.stations
        row.design_velocity_m_s = round(flow_m3_s / pipe.bore_area_m2, 3)
    if design.retention_s is None:
        _not_known(row, "needs stations upstream, each with a design_inflow", "design_retention_h")
    else:
        row.design_retention_h = round(design.retention_s / HOUR_S, 3)


def _add_flow(
    row: PipeDay, sewer: PressureSewer, pipe: Pipe, flow: Floats, time_s: Floats, *, unfinished: bool
) -> None:
    seen_m3 = np.maximum(flow[VOLUME] - flow[ASSUMED], 0.0)
    total_m3 = float(seen_m3.sum())
    if total_m3 < 1e-6 and row.stations_unseen == row.stations > 0:
        _not_known(row, "no station upstream was seen all day, with a known flow", *_OF_FLOW, "above_design_min")
        return
    row.volume_m3 = round(total_m3, 3)
    row.velocity_max_m_s = round(float(seen_m3.max(initial=0.0)) / STEP_S / pipe.bore_area_m2, 3)
    row.pumps_running_max = round(flow[PUMPS].max(initial=0.0))
    if row.design_pumps_running is not None:
        row.above_design_min = round(int((flow[PUMPS] > row.design_pumps_running).sum()) * STEP_S / 60, 1)
    if total_m3 < 1e-6:
        _not_known(row, _NO_FLOW, "measured_share", "velocity_max_at")
    else:
        row.measured_share = round(float(flow[MEASURED].sum()) / total_m3, 3)
        row.velocity_max_at = stamp(float(time_s[seen_m3.round(9).argmax()]))
    if row.velocity_max_m_s >= sewer.scour_velocity_m_s:
        row.scoured = True
    elif row.stations_unseen:
        _not_known(row, "not by the runs seen, but a station upstream was not seen all day", "scoured")
    elif unfinished:
        _not_known(row, "not yet, but the record ends before the day does", "scoured")
    else:
        row.scoured = False


def _add_age(row: PipeDay, sewer: PressureSewer, flow: Floats, carried: Floats, stay_s: Floats) -> None:
    if not stay_s.size:
        _not_known(row, "no sewage left the pipe: what is in it grows older", "assumed_share", *_OF_AGE)
        return
    weights = flow[VOLUME] / flow[VOLUME].sum()
    doubt = float(max(carried[DOUBT] @ weights, flow[ASSUMED].sum() / flow[VOLUME].sum()))
    row.assumed_share = round(doubt, 3)
    if doubt > _MOST_DOUBT:
        why = "over a tenth of the sewage dates from before the record, or from a gap in a station's readings"
        _not_known(row, why, *_OF_AGE)
        return
    # Steps in which only assumed sewage moved are no evidence that any left the pipe.
    sure = (carried[DOUBT] <= _MOST_DOUBT) & (flow[ASSUMED] < flow[VOLUME] / 2)
    mean_s = float(carried[AGE] @ weights)
    # A run that was missed may have diluted the oldest plug more than an even flow does.
    oldest_s = float((carried[AGE] * (1 - carried[DOUBT]))[sure].max(initial=mean_s))
    row.pipe_retention_mean_h = round(float(stay_s @ weights) / HOUR_S, 3)
    row.retention_mean_h, row.retention_max_h = round(mean_s / HOUR_S, 3), round(oldest_s / HOUR_S, 3)
    row.retention_exceeded = oldest_s > sewer.retention_limit_s
    row.sulfide_mg_l, row.sulfide_low_mg_l, row.sulfide_high_mg_l = (carried[SULFIDE] @ weights).round(2).tolist()
