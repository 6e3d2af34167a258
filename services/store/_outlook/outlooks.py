"""Each station's newest outlook, every one of the last week, and for a year how right one of each day was."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, case, delete, func, select

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import BEGINNING_US, from_us, span_us, to_us

SpillVerdict = Literal["foretold", "missed", "false", "none"]

PAST_KEPT_FOR = dt.timedelta(days=7)
_SCORES_KEPT_FOR = dt.timedelta(days=400)
_DAY_US = 86_400 * 10**6
_newest, _past, _score = schema.outlooks.c, schema.past_outlooks.c, schema.outlook_scores.c


@dataclass(frozen=True, kw_only=True, slots=True)
class PastOutlook:
    """What was said at `made_at`. The first of its hours begins then. `hourly_rain_mm` is null with no forecast."""

    made_at: dt.datetime
    inflow_m3: float
    inflow_low_m3: float
    inflow_high_m3: float
    spill_probability: float | None
    spill_at: dt.datetime | None
    hourly_inflow_lps: list[float]
    hourly_rain_mm: list[float | None] | None


class NewOutlook(NamedTuple):
    """`basis` stands for all that it was made from, the time aside. `summary` and `hours` are JSON."""

    station: str
    made_at: dt.datetime
    basis: str
    summary: str
    hours: str
    to_keep: PastOutlook | None


@dataclass(frozen=True, kw_only=True, slots=True)
class Score:
    """An outlook beside what came in its hours. What was not measured is None."""

    station: str
    made_at: dt.datetime
    forecast_m3: float | None = None
    low_m3: float | None = None
    high_m3: float | None = None
    came_m3: float | None = None
    forecast_rain_mm: float | None = None
    gauge_rain_mm: float | None = None
    spill: SpillVerdict | None = None
    notice_h: float | None = None


@dataclass(frozen=True, kw_only=True, slots=True)
class TrackRecord:
    """How right past outlooks were, from one a day for each station. A figure with no day to judge by is null.

    The errors are means: of inflow over `inflow_days`, as a share of what came, and of rain over the `rain_days` on
    which any was forecast or gauged. `in_range_pct` should be near 90. `notice_h` is how long before a spill it was
    first foretold, on average.
    """

    inflow_days: int
    inflow_error_pct: float | None
    inflow_bias_pct: float | None
    in_range_pct: float | None
    rain_days: int
    rain_forecast_mm: float | None
    rain_gauged_mm: float | None
    rain_error_mm: float | None
    spill_days: int
    spills_foretold: int
    spills_missed: int
    false_warnings: int
    notice_h: float | None


_PAST = TypeAdapter(PastOutlook)


class Outlooks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, outlooks: Sequence[NewOutlook]) -> None:
        if not outlooks:
            return
        rows = [
            {"station": id, "made_us": to_us(made_at), "basis": basis, "summary": summary, "hours": hours}
            for id, made_at, basis, summary, hours, _ in sorted(outlooks, key=lambda each: each.station)
        ]
        kept = [
            {"station": each.station, "made_us": to_us(each.made_at), "body": _PAST.dump_json(each.to_keep).decode()}
            for each in outlooks
            if each.to_keep
        ]
        new = self._database.insert(schema.outlooks)
        newer = {name: new.excluded[name] for name in ("made_us", "basis", "summary", "hours")}
        with self._database.writing() as connection:
            connection.execute(new.on_conflict_do_update(index_elements=["station"], set_=newer), rows)
            if kept:
                connection.execute(self._database.insert(schema.past_outlooks).on_conflict_do_nothing(), kept)

    def bases(self) -> dict[str, tuple[dt.datetime, str]]:
        """When each station's newest outlook was made, and from what."""
        with self._database.reading() as connection:
            rows = connection.execute(select(_newest.station, _newest.made_us, _newest.basis))
            return {station: (from_us(made_us), basis) for station, made_us, basis in rows}

    def summaries(self) -> dict[str, str]:
        with self._database.reading() as connection:
            return {row.station: row.summary for row in connection.execute(select(_newest.station, _newest.summary))}

    def of(self, station: str) -> tuple[str, str] | None:
        """The summary and the hours."""
        with self._database.reading() as connection:
            row = connection.execute(select(_newest.summary, _newest.hours).where(_newest.station == station)).first()
        return (row.summary, row.hours) if row else None

    def past(self, station: str, start: dt.datetime | None = None, end: dt.datetime | None = None) -> list[PastOutlook]:
        """Those made in the range, oldest first."""
        query = select(_past.body).where(_past.station == station, _past.made_us.between(*span_us(start, end)))
        with self._database.reading() as connection:
            return [_PAST.validate_json(body) for body in connection.execute(query.order_by(_past.made_us)).scalars()]

    def next_to_score(self, made_before: dt.datetime) -> dict[str, dt.datetime]:
        """For each station, when the first outlook was made whose hours follow those of its last score."""
        scored = select(_score.station, func.max(_score.made_us).label("made_us")).group_by(_score.station).subquery()
        query = (
            select(_past.station, func.min(_past.made_us))
            .outerjoin(scored, scored.c.station == _past.station)
            .where(_past.made_us >= func.coalesce(scored.c.made_us, BEGINNING_US) + _DAY_US)
            .where(_past.made_us < to_us(made_before))
            .group_by(_past.station)
        )
        with self._database.reading() as connection:
            return {station: from_us(made_us) for station, made_us in connection.execute(query)}

    def add_scores(self, scores: Sequence[Score]) -> None:
        rows = [asdict(each) | {"made_us": to_us(each.made_at)} for each in scores]
        if rows:
            with self._database.writing() as connection:
                connection.execute(self._database.insert(schema.outlook_scores).on_conflict_do_nothing(), rows)

    def scores(self, station: str, start: dt.datetime | None = None, end: dt.datetime | None = None) -> list[Score]:
        query = select(schema.outlook_scores).where(*_within(station, start, end)).order_by(_score.made_us)
        with self._database.reading() as connection:
            rows = [dict(row) for row in connection.execute(query).mappings()]
        return [Score(made_at=from_us(row.pop("made_us")), **row) for row in rows]

    def track_record(self, station: str | None, start: dt.datetime | None, end: dt.datetime | None) -> TrackRecord:
        """With no `station`, the fleet's."""
        came = case((_score.came_m3 > 0, _score.came_m3))
        error_pct = 100 * (_score.forecast_m3 - came) / came
        in_range = case((came.between(_score.low_m3, _score.high_m3), 100), (came > 0, 0))
        was_wet = _score.forecast_rain_mm + _score.gauge_rain_mm > 0
        forecast_mm, gauge_mm = (case((was_wet, each)) for each in (_score.forecast_rain_mm, _score.gauge_rain_mm))
        counts = {
            "inflow_days": error_pct,
            "rain_days": gauge_mm,
            "spill_days": _score.spill,
            "spills_foretold": case((_score.spill == "foretold", 1)),
            "spills_missed": case((_score.spill == "missed", 1)),
            "false_warnings": case((_score.spill == "false", 1)),
        }
        means = {
            "inflow_error_pct": func.abs(error_pct),
            "inflow_bias_pct": error_pct,
            "in_range_pct": in_range,
            "rain_forecast_mm": forecast_mm,
            "rain_gauged_mm": gauge_mm,
            "rain_error_mm": func.abs(forecast_mm - gauge_mm),
            "notice_h": _score.notice_h,
        }
        query = select(
            *(func.count(each).label(name) for name, each in counts.items()),
            *(func.avg(each).label(name) for name, each in means.items()),
        )
        with self._database.reading() as connection:
            row = dict(connection.execute(query.where(*_within(station, start, end))).mappings().one())
        row.update({name: round(float(row[name]), 1) for name in means if row[name] is not None})
        return TrackRecord(**row)

    def prune(self, now: dt.datetime) -> None:
        limits = (schema.outlooks, PAST_KEPT_FOR), (schema.past_outlooks, PAST_KEPT_FOR)
        for table, kept_for in (*limits, (schema.outlook_scores, _SCORES_KEPT_FOR)):
            with self._database.writing() as connection:
                connection.execute(delete(table).where(table.c.made_us < to_us(now - kept_for)))


def _within(station: str | None, start: dt.datetime | None, end: dt.datetime | None) -> list[ColumnElement[bool]]:
    return [_score.made_us.between(*span_us(start, end)), *([_score.station == station] if station else [])]
