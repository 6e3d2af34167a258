"""The write-ahead log of a simulated fleet on TimescaleDB, by table, scaled to a day of 2,000 stations.

Run from the project's root: python -m tests.bench.write_ahead_log [--pass-every 120] [--set name=value ...]

A few stations live through an hour from noon as fast as the store takes it. Checkpoints and vacuums come when they
would by the clock, so a busy machine does not change the result. Each station has index pages of its own, as in a
fleet of any size. Exits 1 if the log is over a third of the 100 GB a day that release 0.1.0 wrote.
"""

import argparse
import datetime as dt
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import psycopg

from ingest.payloads import Decoder, Message
from services.store import Store
from services.worker import TwinWorker
from tests.bench._bars import print_bars
from tests.bench._fleet import DAY_S, HOUR_S, PERIOD_S, Plan, station_id
from tests.bench._fleet_store import FleetDatabase, bring_up_to_date, found_fleet, shipped_settings
from tests.bench._outstations import payloads_of

FLEET, BAR_GB = 2000, 100 / 3
_STATIONS, _MESSAGES_PER_BATCH, _VACUUM_EVERY_S = 48, 12, 300
_READING_BYTES = 20
# A record's own bytes go to its first block. A chunk counts as its hypertable, and a TOAST table as its owner.
_BY_TABLE = """
    WITH blocks AS (
        SELECT start_lsn, block_id, relfilenode, block_fpi_length AS image
        FROM pg_get_wal_block_info(%(from)s, %(to)s, false)
    ), parts AS (
        SELECT relfilenode, 0 AS record, image FROM blocks UNION ALL
        SELECT relfilenode, (record_length + 7) / 8 * 8 - fpi_length, 0 FROM pg_get_wal_records_info(%(from)s, %(to)s) r
        LEFT JOIN blocks ON blocks.start_lsn = r.start_lsn AND block_id = 0
    ), sums AS (
        SELECT pg_filenode_relation(0, relfilenode) AS oid, sum(record) AS records, sum(image) AS images
        FROM parts GROUP BY relfilenode
    )
    SELECT CASE WHEN own.relname ~ '^_hyper' THEN 'readings' || CASE WHEN indrelid IS NULL THEN '' ELSE ', index' END
        ELSE coalesce(owner.relname, own.relname, 'commits and other') END, sum(records)::float8, sum(images)::float8
    FROM sums LEFT JOIN pg_index ON indexrelid = sums.oid
    LEFT JOIN pg_class own ON own.oid = coalesce(indrelid, sums.oid)
    LEFT JOIN pg_class owner ON owner.reltoastrelid = own.oid
    GROUP BY 1 ORDER BY sum(records + images) DESC"""


class Noon(Plan):
    """A pack grows through the day, and is then of its mean size."""

    midnight_after_s = 12 * HOUR_S


def live_an_hour(store, connection, fleet, pass_every_s):
    """Returns how many passes were made."""
    stations = {id: replace(fleet.station, id=id) for id in map(station_id, range(fleet.count))}
    sent = [payloads_of(fleet.record(n).between(fleet.start_s, fleet.start_s + HOUR_S)) for n in range(fleet.count)]
    ((checkpoint_every_s,),) = connection.execute(
        "SELECT setting::int FROM pg_settings WHERE name = 'checkpoint_timeout'"
    )
    assert HOUR_S % checkpoint_every_s == 0, "checkpoint_timeout must divide an hour"
    now_s, passes, decoder = fleet.start_s, 0, Decoder()
    worker = TwinWorker(store, lambda: stations, clock=lambda: dt.datetime.fromtimestamp(now_s, dt.UTC))
    for scan, after_s in enumerate(range(PERIOD_S, HOUR_S + 1, PERIOD_S)):
        now_s = fleet.start_s + after_s
        messages = [
            Message(f"wetwell/{id}/telemetry", each[scan], now_s * 10**6)
            for id, each in zip(stations, sent, strict=True)
        ]
        for first in range(0, fleet.count, _MESSAGES_PER_BATCH):
            part = messages[first : first + _MESSAGES_PER_BATCH]
            assert store.add_batch(decoder.decode(part, stations)) == len(part) * len(fleet.signals)
        if after_s % pass_every_s == 0:
            passes += worker.run_due()
        if after_s % _VACUUM_EVERY_S == 0:
            connection.execute("VACUUM stations, days, runs, packs, roll_ups")
        if after_s % checkpoint_every_s == 0:
            connection.execute("CHECKPOINT")
    # Every row is frozen once in its life, long after it was written.
    connection.execute("VACUUM (FREEZE) readings")
    return passes


def measure(settings, pass_every_s):
    """Returns each table's bytes in records and in images of whole pages, the passes, and the readings."""
    plan = Noon(history_h=15, recent_h=15, blockages=False, storm=False, recomputation=False)
    # No log is removed before it has been read, and nothing but the hour adds to it.
    settings = (*settings, "wal_keep_size=4GB", "autovacuum=off", "fsync=off")
    with FleetDatabase(settings=settings) as database, tempfile.TemporaryDirectory() as folder:
        fleet, url = found_fleet(database, plan, _STATIONS)
        bring_up_to_date(url, fleet, Path(folder), 0)
        with Store(url) as store, psycopg.connect(url, autocommit=True) as connection:
            for statement in ("CREATE EXTENSION pg_walinspect", "VACUUM (FREEZE)", "CHECKPOINT"):
                connection.execute(statement)
            ((from_lsn,),) = connection.execute("SELECT pg_current_wal_lsn()")
            passes = live_an_hour(store, connection, fleet, pass_every_s)
            connection.execute("CHECKPOINT")
            ((to_lsn,),) = connection.execute("SELECT pg_current_wal_lsn()")
            tables = connection.execute(_BY_TABLE, {"from": from_lsn, "to": to_lsn}).fetchall()
    return tables, passes, fleet.count * len(fleet.signals) * HOUR_S // PERIOD_S


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pass-every", type=int, default=120, help="seconds between a station's passes, at least")
    parser.add_argument("--set", nargs="*", default=shipped_settings(), help="in place of the shipped server settings")
    options = parser.parse_args()
    tables, passes, readings = measure(options.set, options.pass_every)
    to_gb = FLEET / _STATIONS * DAY_S / HOUR_S / 1e9
    print(f"{_STATIONS} simulated stations for an hour, {passes / _STATIONS:.0f} passes each; {' '.join(options.set)}")
    print(f"{f'GB a day for {FLEET:,} stations':<30}{'records':>9}{'pages':>9}")
    for name, records, images in tables:
        if (records + images) * to_gb >= 0.05:
            print(f"  {name:<28}{records * to_gb:9.1f}{images * to_gb:9.1f}")
    total_gb = to_gb * sum(records + images for _, records, images in tables)
    yardstick = f"yardstick, the readings themselves: {readings * _READING_BYTES * to_gb:.1f} GB"
    print_bars([(f"at most {BAR_GB:.0f} GB a day", f"{total_gb:.1f} GB; {yardstick}", total_gb <= BAR_GB)])
    return total_gb <= BAR_GB


if __name__ == "__main__":
    sys.exit(not main())
