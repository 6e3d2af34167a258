"""The next 24 hours: the inflow model's forecast, run through the well with the pumps as they are now."""

import datetime as dt
import math
from collections.abc import Collection, Sequence

import numpy as np

from twin._base.arrays import Z_90, Floats
from twin._base.calendar import HOUR_S, span_text, stamp
from twin._engine.prospect import NONE_STARTED, Prospect, read
from twin._flow.learned_well import known_to_m
from twin._flow.storage import with_storage
from twin._forward.pumps import pumps_now
from twin._forward.run import History
from twin._forward.well import Well
from twin._model.readings import Series
from twin._model.station import Station
from twin._results.kinds import KINDS
from twin.outlook._inflow import Inflow, coming_inflow, rain_by
from twin.outlook._reasons import NO_INFLOW, NO_PROSPECT, WELL_ALONE, well_lacks
from twin.outlook._results import HOURS, Outlook, OutlookError, leave_unknown
from twin.outlook._spill import Trials

# The well is run on from its last reading, but for no longer than this before the outlook starts.
_LONGEST_RUN_IN_S = 6 * HOUR_S
# A prospect is renewed hourly, so only an older one is worth a note.
_STALE_S = 2 * HOUR_S
# The relative standard deviation of the pumps' flow together in a full well, by what it rests on.
_PUMP_SD = {"measured": 0.05, "tested": 0.1, "sibling": 0.15, "design": 0.2}
_STANDS_IN = {"tested": "its tested flow", "design": "its design flow", "sibling": "another pump's"}
_TIMED_FROM = 0.05
# A well that is rising to its overflow within this time is as likely to spill as not, whatever the model expects.
_RISE_HOLDS_S, _CHANCE_WHILE_RISING = 2 * HOUR_S, 0.5
_AHEAD_OF_THE_MODEL = (
    "the well is spilling or rising faster than the model expects, as in rain that no gauge has seen, so the chance of "
    "a spill is taken from its level, and the inflow and levels given here are too low"
)
# A high level that has moved this far, or this much more rain, changes the outlook.
_NEWS_M, _NEWS_MM = 0.5, 5.0


def outlook(
    station: Station,
    prospect: str | None,
    *,
    now: dt.datetime | None = None,
    rain: Series | None = None,
    out_of_service: Collection[str] = (),
    upstream: Sequence[Outlook] = (),
    rain_doubt: float = 0.0,
) -> Outlook:
    """From `now`, or else from the last reading. Pumps that are out stay out.

    `rain` has the mm in the hour that ends at each time, and `rain_doubt` is its relative standard deviation: 0 for a
    storm that is supposed, and about 0.5 for a weather forecast. `upstream` has the outlooks of the stations that feed
    this one. Raises OutlookError for a pump that the station does not have, or for rain that cannot be.
    """
    ids = [pump.id for pump in station.pumps]
    if (stranger := next((name for name in out_of_service if name not in ids), None)) is not None:
        raise OutlookError(f"{station.id} has no pump {stranger[:64]!r}. Give one of {', '.join(ids)}")
    fallen, covered = rain_by(rain)
    result = Outlook(station=station.id, start=now)
    if (known := read(prospect)) is None:
        leave_unknown(result, NO_PROSPECT)
        return result
    at_s = known.now.at_s
    start_s = at_s if now is None else float(round(now.timestamp()))
    edge_s = start_s + HOUR_S * np.arange(HOURS + 1)
    result.start, result.last_reading_at = stamp(start_s), stamp(at_s)
    out = {pump: _why_out(kind) for pump, kind in known.now.out.items() if pump in ids}
    result.pumps_out = dict.fromkeys(out_of_service, "out of service") | out
    if start_s - at_s > _STALE_S:
        result.assumed.append(f"the last reading is {span_text(start_s - at_s)} old, and the pumps may have changed")
    _add_rain(result, edge_s, fallen, covered)

    from_s = min(max(at_s, start_s - _LONGEST_RUN_IN_S), start_s)
    inflow = coming_inflow(station, known, (from_s, edge_s[-1]), fallen, rain_doubt, upstream)
    if inflow is None:
        leave_unknown(result, NO_INFLOW)
        return result
    hourly = inflow.between(edge_s)
    _add_inflow(result, hourly)
    inflow = inflow.between(np.append(inflow.edge_s[inflow.edge_s < edge_s[-1]], edge_s[-1]))
    leave_unknown(result, _add_well(result, station, known, inflow, hourly))
    return result


def supersedes(station: Station, fresh: str, stored: str | None) -> bool:
    """Whether a prospect is worth storing in place of an earlier one.

    It is once an hour, and sooner if a pump has failed or come back, heavy rain has fallen or a high level has moved.
    """
    new, old = read(fresh), read(stored)
    if new is None or old is None:
        return new is not None
    well = station.wet_well
    usual_m = well.lag_start_level_m or well.start_level_m or math.inf
    new_m, old_m = (max((each.now.level_m or 0.0) - usual_m, 0.0) for each in (new, old))
    return (
        new.inflow.until_s != old.inflow.until_s
        or new.now.out != old.now.out
        or (new.now.left_s == 0) != (old.now.left_s == 0)
        or abs(new_m - old_m) >= _NEWS_M
        or abs(new.now.rain_mm - old.now.rain_mm) >= _NEWS_MM
    )


def _why_out(kind: str) -> str:
    return "not started, though the well is high" if kind == NONE_STARTED else KINDS[kind].label.lower()


def _add_rain(result: Outlook, edge_s: Floats, fallen: Series, covered: Series) -> None:
    rain_mm = np.diff(np.interp(edge_s, *fallen))
    result.rain_mm, result.hourly_rain_mm = round(float(rain_mm.sum()), 2), rain_mm.round(2).tolist()
    covered_h = round(float(np.ptp(np.interp(edge_s, *covered))) / HOUR_S)
    if not covered.value[-1]:
        result.assumed.append("no rain forecast was given, so no more rain falls")
    elif covered_h < HOURS:
        result.assumed.append(f"the rain forecast covers {covered_h} of the {HOURS} hours, and the rest count as dry")


def _add_inflow(result: Outlook, hourly: Inflow) -> None:
    low_m3, likeliest_m3, high_m3 = (round(each, 1) for each in hourly.volume_range_m3())
    result.inflow_low_m3, result.inflow_m3, result.inflow_high_m3 = low_m3, likeliest_m3, high_m3
    result.rain_inflow_m3 = round(float(hourly.rain_m3_s.sum()) * HOUR_S, 1)
    spread = np.exp(Z_90 * hourly.hour_sd)
    result.hourly_inflow_lps = _lps(hourly.m3_s)
    result.hourly_inflow_low_lps, result.hourly_inflow_high_lps = _lps(hourly.m3_s / spread), _lps(hourly.m3_s * spread)
    result.inflow_peak_lps = max(result.hourly_inflow_lps)
    result.assumed += hourly.assumed


def _add_well(result: Outlook, station: Station, known: Prospect, inflow: Inflow, hourly: Inflow) -> str:
    """Returns the reason for what it leaves unknown."""
    shape, edge_s = with_storage(station, known.storage).wet_well, hourly.edge_s
    if lacks := well_lacks(shape, "stop", "start"):
        return lacks
    ready = [pump.id for pump in station.pumps if pump.id not in result.pumps_out]
    if unknown := [pump for pump in ready if pump not in known.pumps]:
        return f"needs the flow of {' and '.join(unknown)}: a measured one, or design_flow"
    bases = {pump: known.pumps[pump].basis for pump in ready}
    result.assumed += [
        f"the flow of {pump} has not been measured, so {_STANDS_IN[basis]} stands in"
        for pump, basis in bases.items()
        if basis in _STANDS_IN
    ]
    if known.now.level_m is None:
        result.assumed.append("with no level reading, the well is taken to stand at its start level")
    level_m = known.now.level_m
    # Where a cycle stands now says nothing of where it will stand when the inflow rises.
    if level_m is None or (ready and level_m < (shape.start_level_m or 0.0)):
        level_m = shape.start_level_m
    trials = Trials(
        Well(shape, len(station.pumps)),
        pumps_now(station, known),
        inflow,
        level_m=level_m,
        out=[index for index, pump in enumerate(station.pumps) if pump.id not in ready],
        from_s=edge_s[0],
        pump_sd=max((_PUMP_SD[basis] for basis in bases.values()), default=0.0),
    )
    likeliest, high = trials.at(0.0), trials.at(Z_90)
    outflow_m3_s = np.diff(np.interp(edge_s, likeliest.time_s, likeliest.pumped_m3)) / HOUR_S
    result.capacity_lps, result.level_max_m = round(1000 * trials.capacity_m3_s, 2), round(likeliest.level_max_m, 2)
    result.hourly_level_m, result.hourly_level_high_m = _highest_m(likeliest, edge_s), _highest_m(high, edge_s)
    result.hourly_outflow_lps = _lps(outflow_m3_s)
    result.hourly_outflow_change_lps = _lps(outflow_m3_s - hourly.own_m3_s)
    if high.level_max_m > known_to_m(shape) + 1e-6:
        result.assumed.append(WELL_ALONE)
    if lacks := well_lacks(shape, "overflow"):
        return lacks
    chance, spill_s = trials.spill()
    left_s = known.now.left_s
    if left_s is not None and left_s <= _RISE_HOLDS_S and edge_s[0] - known.now.at_s <= _STALE_S:
        least = _CHANCE_WHILE_RISING if left_s else 1.0
        if chance < least:
            chance, spill_s = least, max(known.now.at_s + left_s, float(edge_s[0]))
            result.assumed.append(_AHEAD_OF_THE_MODEL)
    result.spill_probability = round(chance, 2)
    result.spill_m3, result.spill_high_m3 = round(likeliest.spill_m3, 1), round(high.spill_m3, 1)
    if spill_s is not None and result.spill_probability >= _TIMED_FROM:
        result.spill_at = stamp(spill_s)
    return "no spill is expected"


def _highest_m(history: History, edge_s: Floats) -> list[float]:
    at_edges_m = np.interp(edge_s, history.time_s, history.level_m)
    highest_m = np.maximum(at_edges_m[:-1], at_edges_m[1:])
    within = (history.time_s > edge_s[0]) & (history.time_s < edge_s[-1])
    np.maximum.at(highest_m, edge_s.searchsorted(history.time_s[within]) - 1, history.level_m[within])
    levels_m: list[float] = highest_m.round(2).tolist()
    return levels_m


def _lps(m3_s: Floats) -> list[float]:
    flows_lps: list[float] = ((1000 * m3_s).round(3) + 0.0).tolist()
    return flows_lps
