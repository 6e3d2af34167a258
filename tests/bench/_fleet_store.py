"""A database with the shipped settings, filled as if it had long been watching a simulated fleet."""

import datetime as dt
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import psycopg
import yaml

from services.store import Store
from services.store._db.database import READING
from services.store._db.postgres import copy_readings
from services.worker import TwinWorker
from tests.bench._fleet import HOUR_S, ORIGINALS, PERIOD_S, SimulatedFleet, station_id
from tests.support import Timescale

_COMPOSE = Path(__file__).parents[2] / "deploy/compose.yaml"
_ROWS_PER_COPY = 500_000
_REPACK_S = 1200  # five signals every 10 s make a new pack due in this time
_KEPT_FOR_S = HOUR_S
_BY_STATION = """
    SELECT table_name, array_agg(quote_ident(column_name)) FILTER (WHERE column_name <> 'station')
    FROM information_schema.columns WHERE table_schema = 'public' GROUP BY 1
    HAVING bool_or(column_name = 'station') AND NOT bool_or(column_name = 'id')"""
_STATE = """
    SELECT string_agg(quote_ident(column_name), ', ') FROM information_schema.columns
    WHERE table_schema = 'public' AND table_name = 'stations' AND column_name NOT IN ('id', 'fingerprint')"""


def shipped_settings():
    """Without the licence, which is that of the edition at hand."""
    words = yaml.safe_load(_COMPOSE.read_text())["services"]["db"]["command"]
    return tuple(word for word in words if "=" in word and not word.startswith("timescaledb.license"))


class FleetDatabase(Timescale):
    """With `keep`, its files outlive the block, and a later run may start from the history that is in them."""

    def __init__(self, *, keep=False, settings=None):
        super().__init__(durable=True)
        # The image sizes the buffers by the host's memory. These suit a host of 1 GB.
        self._settings = (
            *self._settings,
            "shared_buffers=256MB",
            *(shipped_settings() if settings is None else settings),
        )
        self.keep = keep
        if keep:
            self._folder = self._folder.with_name("wetwell-pg-fleet")
            self._made = self.files.exists()

    @property
    def files(self):
        return Path(f"{self._root or ''}{self._folder}")

    def __exit__(self, *error):
        return self.stop() if self.keep else super().__exit__(*error)

    def processes(self):
        wanted = f"port={self.port}"
        server = next(each for each in psutil.process_iter(["cmdline"]) if wanted in (each.info["cmdline"] or []))
        return [server, *server.children()]

    def log_position(self):
        """The bytes of write-ahead log so far."""
        return int(self.execute("SELECT pg_current_wal_insert_lsn() - '0/0'")[0][0])


def found_fleet(database, plan, count):
    """Returns a fleet, and the URL of a store that has all its copies' older readings."""
    name = f"history_{count}_{plan.history_h:.0f}_{60 * plan.recent_h:.0f}_{plan.blockages:d}{plan.midnight:d}"
    ours = database.execute("SELECT datname FROM pg_database WHERE datname ~ '^(history|fleet)'")
    founded_s = None
    for (each,) in ours:
        if each.startswith(f"{name}_") and time.time() - int(each.rpartition("_")[2]) < _KEPT_FOR_S:
            founded_s = int(each.rpartition("_")[2])
        else:
            database.drop_database(database.url(each))
    fleet, url = SimulatedFleet(plan, count, founded_s or int(time.time())), database.url("fleet")
    if founded_s:
        database.execute(f"CREATE DATABASE fleet TEMPLATE {name}_{founded_s} STRATEGY file_copy")
        return fleet, url
    database.execute("CREATE DATABASE fleet")
    Store(url).close()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(
            "INSERT INTO series (station, signal) SELECT * FROM unnest(%s::text[]) a, unnest(%s::text[]) ORDER BY 1, 2",
            (list(map(station_id, range(count))), list(fleet.signals)),
        )
        connection.execute("ALTER TABLE readings DROP CONSTRAINT readings_pkey")
        _copy_rows(url, fleet, fleet.first_s, fleet.recent_s)
        connection.execute("SET maintenance_work_mem = '1GB'")
        connection.execute("ALTER TABLE readings ADD CONSTRAINT readings_pkey PRIMARY KEY (series_id, time_us)")
        # Or else autovacuum would go through all the new rows during the run.
        connection.execute("VACUUM (ANALYZE) readings")
    if database.keep:
        founded_s = round(fleet.first_s + plan.history_h * HOUR_S)
        database.execute(f"CREATE DATABASE {name}_{founded_s} TEMPLATE fleet STRATEGY file_copy")
    return fleet, url


def bring_up_to_date(url, fleet, folder, within_s):
    """Schedule the run for `within_s` after the bulk of the work, and store all readings and results until then."""
    stored_s, now_s = fleet.recent_s, time.time()
    fleet.recent_s = max(stored_s, now_s - fleet.plan.recent_h * HOUR_S)
    _copy_rows(url, fleet, stored_s, now_s)
    fleet.schedule(round(time.time() + within_s), folder)
    _copy_rows(url, fleet, now_s, fleet.start_s)
    stations = {id: replace(fleet.station, id=id) for id in map(station_id, range(fleet.count))}
    own = {number: stations[station_id(number)] for number in (*range(ORIGINALS), *fleet.blocked)}
    start = dt.datetime.fromtimestamp(fleet.start_s, dt.UTC)
    with Store(url) as store:
        for number, station in own.items():
            store.add_history(station, fleet.record(number).between(0, fleet.start_s).readings())
        TwinWorker(store, lambda: {each.id: each for each in own.values()}, clock=lambda: start).run_due()
        TwinWorker(store, lambda: stations, clock=lambda: start)._enrol()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("DELETE FROM imports")
        _copy_results(connection, fleet)
        if fleet.plan.recomputation:
            connection.execute("UPDATE stations SET fingerprint = split_part(fingerprint, ':', 1) || ':older'")
        # Only a recomputation comes back to the first day, and it then takes this space away again.
        connection.execute("UPDATE days SET body = body || ' ' WHERE date = (SELECT min(date) FROM days)")
        tables = [name for name, _ in connection.execute(_BY_STATION)]
        connection.execute(f"VACUUM (ANALYZE) stations, series, roll_ups, {', '.join(tables)}")
        connection.execute("CHECKPOINT")


def not_recomputed(connection):
    """The stations whose first day is still as it was before the run."""
    query = "SELECT station FROM days WHERE date = (SELECT min(date) FROM days) AND right(body, 1) = ' '"
    return {station for (station,) in connection.execute(query)}


def _copy_rows(url, fleet, from_s, until_s):
    """The copies' readings, in order of time as they would have come, so that no station's rows lie together."""
    with psycopg.connect(url) as connection:
        ids = {
            (station, signal): id
            for id, station, signal in connection.execute("SELECT id, station, signal FROM series")
        }
    groups = []
    for original in range(ORIGINALS):
        copies = [station_id(number) for number in fleet.copies if number % ORIGINALS == original]
        series = np.array([[ids[id, signal] for signal in fleet.signals] for id in copies], int)
        groups.append((fleet.record(original).between(from_s, until_s), series.reshape(-1, len(fleet.signals))))
    scans = sorted(
        (at_s, group, scan) for group, (record, _) in enumerate(groups) for scan, at_s in enumerate(record.time_s)
    )

    def copy(part):
        pieces = []
        for at_s, group, scan in part:
            record, series = groups[group]
            rows = np.empty(series.shape, READING)
            rows["series_id"], rows["time_us"], rows["value"] = series, round(at_s * 1e6), record.values[:, scan]
            pieces.append(rows.ravel())
        with psycopg.connect(url) as connection:
            copy_readings(connection.cursor(), "readings", np.concatenate(pieces))

    size = max(_ROWS_PER_COPY // groups[0][1].size, 1)
    with ThreadPoolExecutor(psutil.cpu_count()) as pool:
        list(pool.map(copy, (scans[first : first + size] for first in range(0, len(scans), size))))


def _copy_results(connection, fleet):
    """Each copy gets every row that the store has made for its original."""
    run, copies = connection.execute, np.array(fleet.copies)
    # Packs are of every age, as in a service that has run for hours.
    packed_s = fleet.start_s - 6 * PERIOD_S - _REPACK_S * (copies * 0.618 % 1)
    run("CREATE TEMP TABLE copies (copy text, original text, packed_us bigint)")
    run(
        "INSERT INTO copies SELECT * FROM unnest(%s::text[], %s::text[], %s::bigint[])",
        (
            list(map(station_id, copies)),
            list(map(station_id, copies % ORIGINALS)),
            (1e6 * packed_s).astype(int).tolist(),
        ),
    )
    for table, names in run(_BY_STATION).fetchall():
        columns = ", ".join(names)
        run(
            f"INSERT INTO {table} (station, {columns}) SELECT copy, {columns} FROM {table} "
            "JOIN copies ON station = original ORDER BY copy ON CONFLICT DO NOTHING"
        )
    run(
        "INSERT INTO roll_ups (series_id, hour_us, low, high) SELECT own.id, hour_us, low, high FROM roll_ups "
        "JOIN series ON id = series_id JOIN copies ON station = original "
        "JOIN series AS own ON own.station = copy AND own.signal = series.signal ORDER BY 2, 1"
    )
    ((state,),) = run(_STATE)
    run(
        f"UPDATE stations SET ({state}) = (SELECT {state} FROM stations WHERE id = original) "
        "FROM copies WHERE id = copy"
    )
    run("UPDATE stations SET packed_until_us = least(packed_until_us, packed_us) FROM copies WHERE id = copy")
