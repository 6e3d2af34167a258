"""A simulated fleet with a week behind it and its local day nearly over, which is when a pass costs most."""

import datetime as dt
import re
import time
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from ingest import load_fleet
from services.store import Store
from services.store._db import schema
from services.store._db.postgres import copy_readings, cursor_of
from services.store._queue.stale import mark_stale
from services.store._readings.series import slices
from services.worker import TwinWorker
from twin import Readings
from twin.simulator import Scenario, Sensors, simulate

PERIOD_S = 10
ORIGINALS = 8  # further stations are copies of these
_DAYS_BEFORE = 7
_REPACK_S = 1200  # five signals every 10 s make a new pack due in this time
_ROWS_PER_COPY = 200_000
_STATION_FILE = Path(__file__).parents[2] / "services/demo/stations/mill-lane.toml"
_ORIGINAL = f"'s' || lpad(mod(substr(copy.id, 2)::int, {ORIGINALS})::text, 5, '0')"


def station_id(number):
    return f"s{number:05}"


class SimulatedFleet:
    """Stations of five signals, in a time zone where it is now between 20:00 and 21:00."""

    def __init__(self, folder):
        zone = f"Etc/GMT{-((20 - dt.datetime.now(dt.UTC).hour + 11) % 24 - 11):+d}"
        rest = re.sub(r"(?m)^(id = \"mill-lane\"|timezone|discharges_to).*\n", "", _STATION_FILE.read_text())
        self.folder, self._file = folder, f'timezone = "{zone}"\n{rest}'
        folder.mkdir()
        self._write_files(1)
        self.station = load_fleet(folder).stations[station_id(0)]
        midnight = dt.datetime.now(ZoneInfo(zone)).replace(hour=0, minute=0, second=0, microsecond=0)
        self._midnight_s = midnight.timestamp()
        week = Scenario(
            days=_DAYS_BEFORE + 1, start=midnight - dt.timedelta(days=_DAYS_BEFORE), sensors=Sensors(period_s=PERIOD_S)
        )
        self._histories = [simulate(self.station, replace(week, seed=seed)).readings for seed in range(ORIGINALS)]

    def readings(self, number, from_s, until_s):
        """From `from_s` to just before `until_s`. The originals report in turn, evenly spread over the period."""
        shift_s = number % ORIGINALS * PERIOD_S / ORIGINALS
        found = {}
        for signal, (time_s, value) in self._histories[number % ORIGINALS].items():
            first, after = time_s.searchsorted((from_s - shift_s, until_s - shift_s))
            found[signal] = time_s[first:after] + shift_s, value[first:after]
        return Readings(found)

    def install(self, url, count, *, whole_day=False):
        """Write `count` station files, and fill an empty PostgreSQL store up to now.

        A copy gets its original's results and pack. As rows it gets what follows the pack, or else the whole day.
        """
        self._write_files(count)
        stations = {id: replace(self.station, id=id) for id in map(station_id, range(count))}
        originals = dict(list(stations.items())[:ORIGINALS])
        analysed_s = time.time()
        # Packs are of every age, as in a service that has run for hours.
        packed_s = analysed_s - 90 - (_REPACK_S - 90) * (np.arange(count) * 0.618 % 1)
        from_s = [0] * ORIGINALS + [self._midnight_s if whole_day else each - 1 for each in packed_s[ORIGINALS:]]
        with Store(url) as store:
            store._ids((id, signal) for id in stations for signal in self._histories[0])
            copy_history(store, ((id, self.readings(n, from_s[n], analysed_s)) for n, id in enumerate(stations)))
            TwinWorker(store, lambda: originals).run_due()
            TwinWorker(store, lambda: stations)._enrol()
            _copy_results(store, list(stations), packed_s)
            with store._database.writing() as connection:
                connection.exec_driver_sql("ANALYZE")
                connection.exec_driver_sql("CHECKPOINT")

    def _write_files(self, count):
        for path in self.folder.iterdir():
            path.unlink()
        for id in map(station_id, range(count)):
            (self.folder / f"{id}.toml").write_text(f'id = "{id}"\n{self._file}')


def _copy_results(store, ids, packed_s):
    is_copy = f"copy.id >= '{station_id(ORIGINALS)}'"
    with store._database.writing() as connection:
        run = connection.exec_driver_sql
        for table in (schema.days, schema.runs, schema.findings, schema.checkpoints, schema.packs):
            names = [column.name for column in table.c if column.name != "station"]
            # A pass reads only the latest checkpoint, and the results after it.
            latest = "AND date >= (SELECT max(date) FROM checkpoints)" if "date" in names else ""
            run(
                f"INSERT INTO {table} (station, {', '.join(names)}) "
                f"SELECT copy.id, {', '.join(f'{table}.{name}' for name in names)} FROM {table}, stations AS copy "
                f"WHERE station = {_ORIGINAL} AND {is_copy} {latest}"
            )
        state = "stale_from_us, waiting_since_us, due_us, status, urgent_level_m"
        run(f"UPDATE stations AS copy SET ({state}) = (SELECT {state} FROM stations WHERE id = {_ORIGINAL})")
        run(
            "UPDATE stations SET packed_until_us = us FROM unnest(%s::text[], %s::bigint[]) AS aged (station, us) "
            "WHERE id = station",
            (ids, (1e6 * packed_s).astype(int).tolist()),
        )


def copy_history(store, records):
    """Store each (station id, readings), known to be new, straight into PostgreSQL's table."""
    database, parts, rows, earliest_us = store._database, [], 0, {}
    with database.writing() as connection, cursor_of(connection) as cursor:
        for id, readings in records:
            if not readings:
                continue
            ids = store._ids((id, signal) for signal in readings)
            earliest_us[id] = round(1e6 * readings.next_reading_s(0))
            for part in slices(readings, {signal: ids[id, signal] for signal in readings}):
                parts.append(part)
                if (rows := rows + part.size) >= _ROWS_PER_COPY:
                    copy_readings(cursor, "readings", np.concatenate(parts))
                    parts, rows = [], 0
        if parts:
            copy_readings(cursor, "readings", np.concatenate(parts))
        mark_stale(database, connection, earliest_us, {})
