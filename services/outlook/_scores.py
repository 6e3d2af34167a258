"""Sets one outlook a day for each station beside what came."""

import datetime as dt
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from services.alarms import SPILL_LIKELY_FROM
from services.outlook._rain import HOUR_S, overlap_h
from services.store import PastOutlook, Score, SpillVerdict, Store
from twin import Day, Finding, Station
from twin.kinds import Kind
from twin.outlook import HOURS

_SPAN = dt.timedelta(hours=HOURS)
_LEAST_NOTICE = dt.timedelta(hours=1)
# A spill that comes this much later than foretold still bears the warning out.
_LATE = dt.timedelta(hours=3)
SCORED_AFTER = _SPAN + _LATE
_LEAST_HOURS = 18
_LONGEST_PAUSE = dt.timedelta(hours=2)


def score(store: Store, station: Station, made_at: dt.datetime) -> Score:
    """Of the outlook made then. Inflow and rain are compared over the hours that were measured."""
    around = store.outlooks.past(station.id, made_at - _SPAN, made_at + _SPAN)
    said = next(each for each in around if each.made_at == made_at)
    zone = ZoneInfo(station.timezone)
    days = store.results.days(station.id, *(time.astimezone(zone).date() for time in (made_at, made_at + _SPAN)))
    figures: dict[str, float] = {}
    measured_h, came = _by_hour(days, "hourly_inflow_lps", zone, made_at)
    if is_measured := measured_h.sum() >= _LEAST_HOURS:
        share = float(measured_h @ said.hourly_inflow_lps) / max(sum(said.hourly_inflow_lps), 1e-9)
        figures |= {"forecast_m3": share * said.inflow_m3, "came_m3": float(came.sum()) * HOUR_S / 1000}
        figures |= {"low_m3": share * said.inflow_low_m3, "high_m3": share * said.inflow_high_m3}
    if said.hourly_rain_mm:
        gauged_h, fell_mm = _by_hour(days, "hourly_rain_mm", zone, made_at)
        forecast_mm = np.array(said.hourly_rain_mm, dtype=float)
        given = ~np.isnan(forecast_mm)
        if gauged_h[given].sum() >= _LEAST_HOURS:
            figures["forecast_rain_mm"] = float(gauged_h[given] @ forecast_mm[given])
            figures["gauge_rain_mm"] = float(fell_mm[given].sum())

    # Spills count from where the last score's hours ended, so that none falls between two scores.
    before = store.outlooks.scores(station.id, made_at - _SPAN - _LONGEST_PAUSE, made_at - _SPAN)
    start = before[-1].made_at + _SPAN if before else made_at
    findings = store.results.findings(station.id, made_at - _SPAN, made_at + SCORED_AFTER)
    spills = [each for each in findings if each.kind == Kind.OVERFLOW]
    verdict, notice_h = _judge(around, spills, start, made_at + _SPAN)
    # Where the well was not seen, that no spill was found proves nothing.
    is_judged = said.spill_probability is not None and (is_measured or verdict in ("foretold", "missed"))
    return Score(
        station=station.id,
        made_at=made_at,
        spill=verdict if is_judged else None,
        notice_h=notice_h if is_judged else None,
        **{name: round(value, 2) for name, value in figures.items()},
    )


def _by_hour(days: Sequence[Day], figure: str, zone: ZoneInfo, start: dt.datetime) -> tuple[np.ndarray, np.ndarray]:
    """For each of the outlook's hours, the share of it that was measured, and the figure times that share."""
    known = [
        (dt.datetime.combine(day.date, dt.time(), zone).timestamp() + HOUR_S * hour, value)
        for day in days
        for hour, value in enumerate(getattr(day, figure) or ())
        if value is not None
    ]
    start_s, values = np.array(known).reshape(-1, 2).T
    shares = overlap_h(start.timestamp() + HOUR_S * np.arange(HOURS + 1), start_s, start_s + HOUR_S)
    return shares.sum(axis=1), shares @ values


def _judge(
    outlooks: Sequence[PastOutlook], spills: Sequence[Finding], start: dt.datetime, end: dt.datetime
) -> tuple[SpillVerdict, float | None]:
    """By every outlook that bore on these hours. Only the first spill to begin in them counts."""
    warned = [each for each in outlooks if (each.spill_probability or 0) >= SPILL_LIKELY_FROM]
    if began := next((each.raised_at for each in spills if start <= each.raised_at < end), None):
        notices = [began - each.made_at for each in warned if _LEAST_NOTICE <= began - each.made_at <= _SPAN]
        return ("foretold", round(max(notices) / dt.timedelta(hours=1), 1)) if notices else ("missed", None)
    for each in warned:
        is_borne_out = any(spill.cleared_at is None or spill.cleared_at >= each.made_at for spill in spills)
        if start <= (each.spill_at or each.made_at) < end and not is_borne_out:
            return "false", None
    return "none", None
