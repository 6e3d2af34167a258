"""The readings that follow a station's pack. Every pass asks for them, so PostgreSQL is asked only once."""

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, text

from services.store._db.database import SAMPLE, Database
from services.store._db.postgres import cursor_of
from services.store._db.time import END_US
from services.store._readings.thinning import read_thinned, thinned
from twin import Series

_SERIES = text("""
    SELECT signal, id, EXISTS (SELECT 1 FROM readings WHERE series_id = series.id AND time_us > :last_us)
    FROM series WHERE station = :station""")
# Correlated, so that each series is an index scan whatever the statistics say.
_ALL_AT_ONCE = """
    SELECT signal, (
        SELECT string_agg(int8send(time_us) || float8send(value), '') FROM readings
        WHERE series_id = series.id AND time_us BETWEEN %(first_us)s AND %(last_us)s
    ), (SELECT true FROM readings WHERE series_id = series.id AND time_us > %(last_us)s ORDER BY time_us LIMIT 1)
    FROM series WHERE station = %(station)s"""


def read_following(
    database: Database, connection: Connection, station: str, first_us: int, last_us: int
) -> tuple[dict[str, Series], bool]:
    """The readings in an inclusive range, and whether any comes after it. It is called within `writing`."""
    wanted = {"station": station, "first_us": first_us, "last_us": last_us}
    database.hold_span(connection, first_us, END_US)
    if database.is_postgres:
        with cursor_of(connection) as cursor:
            # Not prepared: a plan for any time would open every chunk.
            rows = cursor.execute(_ALL_AT_ONCE, wanted, binary=True, prepare=False).fetchall()
        found = [(signal, thinned(_in_order(packed)), more) for signal, packed, more in rows]
    else:
        series = connection.execute(_SERIES, wanted).all()
        found = [
            (signal, read_thinned(database, connection, id, first_us, last_us), more) for signal, id, more in series
        ]
    signals = {signal: Series(each["time_us"] / 1e6, each["value"].copy()) for signal, each, _ in found if each.size}
    return signals, any(more for *_, more in found)


def _in_order(packed: bytes | None) -> NDArray[np.void]:
    samples = np.frombuffer(packed or b"", SAMPLE.newbyteorder(">")).astype(SAMPLE)
    return samples[samples["time_us"].argsort(kind="stable")]
