"""Records a release in its folder: python -m tests.release.write_release tests/release/VERSION

It runs with that release's code, and uses only public names.
"""

import datetime as dt
import json
import lzma
import re
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import twin
from ingest.payloads import Decoder, Message
from services.access import create_token
from services.alarms import Desk
from services.store import Store
from services.worker import TwinWorker
from tests.release import contents, surface
from tests.release.contents import START, WRITTEN_AT
from tests.release.stored import RECORD_NAMES, plain, record, write_packed
from tests.support import Postgres

DAY = dt.timedelta(days=1)


def fill(url):
    """A month at a station whose p1 wears in the first three weeks, of which only the last week's readings are kept."""
    station, _ = record(contents.STATION)
    with Store(url) as store:
        store.add_history(station, contents.readings_between(START, WRITTEN_AT))
        cleared_at = START + 21.5 * DAY
        store.service_log.add(station, "p2", "cleared", cleared_at, who="fitter", note="Rags, 2 kg", now=cleared_at)
        contents.run_twin(store, station, WRITTEN_AT)
        store.retention.prune(WRITTEN_AT - 5 * DAY)

        desk = Desk(store, WRITTEN_AT, "operator")
        (alarm,) = store.alarms.having(kind="overcurrent")
        desk.acknowledge([alarm.id], "Électricien booked for Friday")
        desk.take_out_of_service(station.id, "p1", "Awaits its overhaul", 30 * DAY)
        stray = Message("wetwell/nowhere/level", b"1.5", int(WRITTEN_AT.timestamp()) * 10**6)
        store.add_batch(Decoder().decode([stray], {}))
        secret = create_token(store, "control room", "operator", now=WRITTEN_AT)
        return {"secret": secret, "contents": contents.of_store(store)}


def write_stores(folder):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "wetwell.db")
        held = {"sqlite": fill(f"sqlite:///{path}")}
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("VACUUM")
        (folder / "store.db.xz").write_bytes(lzma.compress(path.read_bytes()))
    with Postgres() as server:
        held["postgresql"] = fill(url := server.new_database())
        dump = server.program("pg_dump", "--no-owner", url)
    # An older psql does not know these two commands.
    (folder / "store.sql.xz").write_bytes(lzma.compress(re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", dump)))
    write_packed(folder / "store.json.xz", held)


def write_checkpoints(folder):
    """The last few of each record."""
    kept = {name: [s.checkpoint for s in twin.replay(*record(name)) if s.checkpoint][-3:] for name in RECORD_NAMES}
    write_packed(folder / "checkpoints.json.xz", {"twin_version": twin.TWIN_VERSION, "checkpoints": plain(kept)})


def write_files(folder):
    stations = contents.stations_in(folder / "files")
    with tempfile.TemporaryDirectory() as scratch, Store(f"sqlite:///{scratch}/wetwell.db") as store:
        worker = TwinWorker(store, lambda: stations)
        worker.run_due()
        with closing(sqlite3.connect(f"{scratch}/wetwell.db")) as connection:
            fingerprints = dict(connection.execute("SELECT id, fingerprint FROM stations"))
    write_packed(
        folder / "files.json.xz", {"contents": contents.of_files(folder / "files"), "fingerprints": fingerprints}
    )


def write_surface(folder):
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(surface.of(folder / "files").items())]
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    release = Path(sys.argv[1])
    if (release / "surface.json").exists():
        sys.exit(f"{release} has been written already. What a release wrote never changes.")
    for write in (write_stores, write_checkpoints, write_files, write_surface):
        write(release)
