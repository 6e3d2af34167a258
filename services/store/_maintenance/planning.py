"""What the planner's lists read. Each is a few statements, for one station or for the whole fleet."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Connection, ScalarSelect, Subquery, bindparam, case, func, select, true

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import from_us
from services.store._results.day_totals import CONDITION, COUNTERS, PEAKS, SUMS, Totals, totals_of
from services.store._results.rows import FINDING
from twin import Day, Finding
from twin.infiltration import DAY_COLUMNS

USE_DAYS = 28
WASTE_DAYS = 7

_DAY = TypeAdapter(Day)
_row, _station, _event = schema.day_totals.c, schema.stations.c, schema.service_events.c
_COVERED = ("pumped_m3", "run_hours", "energy_kwh", "spill_min", "sulfide_g")
_RAIN_DAYS = (
    select(_row.day, *(_row[name] for name in DAY_COLUMNS))
    .where(_row.station == bindparam("mine"), _row.day.between(bindparam("first"), bindparam("last")), _row.pump == "")
    .order_by(_row.day)
)


class Counts(NamedTuple):
    """`days` is the time in which the pump's running was known."""

    run_hours: float = 0.0
    starts: float = 0.0
    days: float = 0.0

    def since(self, earlier: "Counts") -> "Counts":
        return Counts(self.run_hours - earlier.run_hours, self.starts - earlier.starts, self.days - earlier.days)


@dataclass(kw_only=True, slots=True)
class Lately:
    """A pump, or a station, on its last closed day. `recent` is of the last USE_DAYS, and rates of WASTE_DAYS."""

    first_date: dt.date
    last_date: dt.date
    to_date: Counts
    recent: Counts
    wasted_kwh_per_day: float | None
    sulfide_load_kg_per_day: float | None
    flow_of_baseline_pct: float | None
    trend_pct_per_month: float | None
    overhaul_earliest: dt.date | None
    overhaul_latest: dt.date | None


class LastService(NamedTuple):
    """`counts` are the pump's at the end of that day. `renewed` is the day of its last overhaul or replacement."""

    at: dt.datetime
    date: dt.date
    counts: Counts
    renewed: dt.date | None


@dataclass(slots=True)
class Upkeep:
    """One station. The keys are its pumps' ids, and an empty one for the station and its main.

    `gaps` is what each pump's counters advanced while no readings came, since its last service.
    """

    lately: dict[str, Lately] = field(default_factory=dict)
    services: dict[str, LastService] = field(default_factory=dict)
    open_findings: list[Finding] = field(default_factory=list)
    gaps: dict[str, Counts] = field(default_factory=dict)


@dataclass(slots=True)
class Period:
    """One station over some days, keyed as `Upkeep` is. `last_day` has the reasons for what is not known."""

    totals: defaultdict[str, Totals] = field(default_factory=lambda: defaultdict(Totals))
    last_day: Day | None = None


class Planning:
    """With `station` None, each call reads every station."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def upkeep(self, station: str | None = None) -> defaultdict[str, Upkeep]:
        fleet: defaultdict[str, Upkeep] = defaultdict(Upkeep)
        finding = schema.findings.c
        still_open = select(finding.station, finding.body).where(
            finding.cleared_us.is_(None), _is(finding.station, station)
        )
        with self._database.reading() as connection:
            _add_lately(connection, fleet, station)
            _add_services(connection, fleet, station)
            for id, body in connection.execute(still_open).all():
                fleet[id].open_findings.append(FINDING.validate_json(body))
        return fleet

    def rain_days(self, station: str, first: dt.date, last: dt.date) -> Sequence[Sequence[float | None]]:
        """One station's closed days, as `rank_catchments` takes them."""
        with self._database.reading() as connection:
            span = {"mine": station, "first": first.toordinal(), "last": last.toordinal()}
            return connection.execute(_RAIN_DAYS, span).all()

    def period(self, first: dt.date, last: dt.date, station: str | None = None) -> defaultdict[str, Period]:
        fleet: defaultdict[str, Period] = defaultdict(Period)
        ids = select(_station.id).where(_is(_station.id, station))
        sums = (
            select(
                *(_row.station, _row.pump, func.max(_row.day), func.sum(_row.coverage)),
                *(func.sum(_row[name]) for name in SUMS),
                *(func.max(_row[name]) for name in PEAKS),
                *(_days_known(_row[name], _row.coverage) for name in _COVERED),
            )
            .where(_row.station.in_(ids), _row.day.between(first.toordinal(), last.toordinal()))
            .group_by(_row.station, _row.pump)
        )
        day = schema.days.c
        last_body = select(day.body).where(day.station == _station.id, day.date.between(first, last))
        last_days = ids.add_columns(last_body.order_by(day.date.desc()).limit(1).scalar_subquery())
        closed_until: dict[str, int] = {}
        with self._database.reading() as connection:
            for id, pump, last_closed, days, *values in connection.execute(sums).all():
                figures = _known(SUMS + PEAKS, values[: -len(_COVERED)])
                fleet[id].totals[pump] = Totals(days, figures, _known(_COVERED, values[-len(_COVERED) :]))
                closed_until[id] = max(last_closed, closed_until.get(id, 0))
            bodies = connection.execute(last_days).all()
        for id, body in bodies:
            if body is not None:
                last_day = fleet[id].last_day = _DAY.validate_json(body)
                if last_day.date.toordinal() > closed_until.get(id, 0):
                    for pump, totals in totals_of(last_day):
                        fleet[id].totals[pump].add(totals)
        for period in fleet.values():
            _add_up_pumps(period.totals)
        return fleet


def _add_up_pumps(totals: dict[str, Totals]) -> None:
    """A day on which one pump's figure is missing has none for the station, but the other pumps' still count."""
    pumps = [each.figures for pump, each in totals.items() if pump]
    for name in ("run_hours", "starts", "energy_kwh"):
        if name in totals[""].figures:
            totals[""].figures[name] = max(totals[""].figures[name], sum(pump.get(name, 0.0) for pump in pumps))


def _add_lately(connection: Connection, fleet: defaultdict[str, Upkeep], station: str | None) -> None:
    ends = _first_and_last_days(station)
    week = schema.day_totals.alias("week").c

    def daily(name: str) -> ScalarSelect[Any]:
        mean = func.sum(week[name]) / func.nullif(_days_known(week[name], week.coverage), 0)
        mine = (week.station == _row.station, week.day > _row.day - WASTE_DAYS, week.pump == _row.pump)
        return select(mean).where(*mine).scalar_subquery()

    query = select(
        *(_row.station, _row.pump, ends.c.first, _row.day),
        case((_row.pump != "", daily("wasted_kwh"))),
        case((_row.pump == "", daily("sulfide_load_kg"))),
        *(_row[name] for name in CONDITION + COUNTERS),
        *_counts_on(_row.station, _row.pump, _row.day - USE_DAYS),
    ).join_from(ends, schema.day_totals, (_row.station == ends.c.id) & (_row.day == ends.c.last))
    for id, pump, first, last, wasted, load, share, trend, earliest, latest, *counts in connection.execute(query).all():
        to_date, fleet[id].gaps[pump] = _counts(counts[: len(COUNTERS)])
        fleet[id].lately[pump] = Lately(
            first_date=dt.date.fromordinal(first),
            last_date=dt.date.fromordinal(last),
            to_date=to_date,
            recent=to_date.since(_counts(counts[len(COUNTERS) :])[0]),
            wasted_kwh_per_day=wasted,
            sulfide_load_kg_per_day=load,
            flow_of_baseline_pct=share,
            trend_pct_per_month=trend,
            overhaul_earliest=earliest,
            overhaul_latest=latest,
        )


def _first_and_last_days(station: str | None) -> Subquery:
    days = schema.day_totals.alias("ends").c
    first, last = (select(end(days.day)).where(days.station == _station.id) for end in (func.min, func.max))
    query = select(_station.id, first.scalar_subquery().label("first"), last.scalar_subquery().label("last"))
    # The limit keeps SQLite from merging this into the join, which it would then begin at the table of every day.
    return query.where(_is(_station.id, station)).limit(2**31 - 1).subquery()


def _add_services(connection: Connection, fleet: defaultdict[str, Upkeep], station: str | None) -> None:
    last = (
        select(
            *(_event.station, _event.pump, func.max(_event.at_us).label("at_us"), func.max(_event.day).label("day")),
            func.max(case((_event.kind != "serviced", _event.day))).label("renewed"),
        )
        .where(_event.withdrawn_us.is_(None), _event.kind != "cleared", _is(_event.station, station))
        .group_by(_event.station, _event.pump)
        .subquery()
    )
    query = select(last, *_counts_on(last.c.station, last.c.pump, last.c.day))
    for id, pump, at_us, day, renewed, *counts in connection.execute(query).all():
        seen, gaps = _counts(counts)
        fleet[id].gaps[pump] = fleet[id].gaps.get(pump, gaps).since(gaps)
        fleet[id].services[pump] = LastService(
            from_us(at_us), dt.date.fromordinal(day), seen, dt.date.fromordinal(renewed) if renewed else None
        )


def _counts_on(
    station: ColumnElement[str], pump: ColumnElement[str], day: ColumnElement[int]
) -> list[ScalarSelect[Any]]:
    then = schema.day_totals.alias("earlier").c
    mine = (then.station == station, then.day <= day, then.pump == pump)
    return [select(then[name]).where(*mine).order_by(then.day.desc()).limit(1).scalar_subquery() for name in COUNTERS]


def _counts(values: list[Any]) -> tuple[Counts, Counts]:
    """Those that were seen, and those across gaps."""
    run_hours, starts, days, gap_hours, gap_starts = (value or 0.0 for value in values)
    return Counts(run_hours, starts, days), Counts(gap_hours, gap_starts)


def _days_known(figure: ColumnElement[float], coverage: ColumnElement[float]) -> ColumnElement[float]:
    return func.sum(case((figure.is_not(None), coverage)))


def _known(names: tuple[str, ...], values: list[Any]) -> dict[str, float]:
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}


def _is(column: ColumnElement[str], station: str | None) -> ColumnElement[bool]:
    return true() if station is None else column == station
