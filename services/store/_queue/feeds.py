"""What passes between a station and the one that it pumps into: its runs, and word that they have changed."""

import datetime as dt
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, bindparam, func, select

from services.store._db import schema
from services.store._db.database import Database
from services.store._db.time import END_US, to_us
from services.store._results.rows import RUN
from twin import Run

_run, _series, _reading = schema.runs.c, schema.series.c, schema.readings.c
_lately = (_reading.series_id == _series.id) & (_reading.time_us >= bindparam("first_us"))
_newest_us = select(func.max(_reading.time_us)).where(_lately).scalar_subquery()
_NEWEST = select(func.max(_newest_us)).select_from(schema.series).where(_series.station == bindparam("mine"))
_RUNS = select(_run.station, _run.body).where(
    _run.station.in_(bindparam("stations", expanding=True)),
    _run.date >= bindparam("first"),
    _run.start_us <= bindparam("newest_us"),
)
_STORED = select(_run.body).where(
    _run.station == bindparam("mine"), _run.date > bindparam("after"), _run.date <= bindparam("until")
)


def runs_into(database: Database, station: str, upstream: Sequence[str], after: dt.date | None) -> dict[str, list[Run]]:
    """The runs upstream that bear on a station's days after a date, up to its newest reading."""
    runs: dict[str, list[Run]] = {each: [] for each in upstream}
    # A run is stored under the day on which it ended. A day looks back a little, and time zones may differ.
    first = after - dt.timedelta(days=1) if after else dt.date.min
    first_us = to_us(dt.datetime.combine(first, dt.time(), dt.UTC))
    with database.reading_span(first_us, END_US) as connection:
        if (newest_us := connection.execute(_NEWEST, {"mine": station, "first_us": first_us}).scalar()) is not None:
            for row in connection.execute(_RUNS, {"stations": list(upstream), "first": first, "newest_us": newest_us}):
                runs[row.station].append(RUN.validate_json(row.body))
    return runs


def first_changed_switch_us(
    connection: Connection, station: str, after: dt.date | None, until: dt.date, runs: Iterable[Run]
) -> int | None:
    """The earliest start or stop in which these runs differ from those stored between the dates, if any."""
    bodies = connection.execute(_STORED, {"mine": station, "after": after or dt.date.min, "until": until}).scalars()
    changed = _switches(runs) ^ _switches(map(RUN.validate_json, bodies))
    return min((time_us for time_us, _, _ in changed), default=None)


def _switches(runs: Iterable[Run]) -> set[tuple[int, str | None, bool]]:
    """The twin does not use runs whose times are estimates."""
    return {
        (to_us(time), run.pump, is_start)
        for run in runs
        if not run.estimated
        for time, is_start in ((run.start, True), (run.end, False))
        if time is not None
    }
