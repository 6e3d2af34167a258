import datetime as dt
import hashlib
import json
import threading
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import Boolean, Date, Double, Integer, LargeBinary, Text, delete, insert, select

from ingest import InputError
from ingest.mqtt import Batch, Reading, Reject
from services.store import Store, back_up, check_backup, restore
from services.store._copy import contents as copying
from services.store._db import schema
from services.store._db.opening import open_database
from services.store._db.upgrade import known_revisions, migrate, tables_at
from tests.support.results import T0_US, add, at, recompute, status, step

FORMAT_1 = Path(__file__).with_name("backup-format-1.zip")  # never make it again: it stands for users' backups
FILES = {"mill.toml": b'id = "mill"\r\n# \xe9\n', "east/low.sewer.TOML": b"not even [toml"}
on_a_file_and_a_server = pytest.mark.parametrize("any_db_url", ["sqlite", "timescale"], indirect=True)
AWKWARD = [
    (Boolean, True),
    (Integer, 7),
    (Double, -1e-300),
    (Date, dt.date(2026, 3, 1)),
    (LargeBinary, b"\0\xff\n"),
    (Text, 'é\t\\N\r\n"\u2028'),
]


def everything(url):
    with closing(open_database(url)) as database, database.reading() as connection:
        found = {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in schema.metadata.sorted_tables
        }
    return found | {"properties": [row for row in found["properties"] if row.name != "backend_note"]}


def put_a_row_in_every_table(store):
    with store._database.writing() as connection:
        for table in schema.metadata.sorted_tables:
            row = {
                each.name: next(value for kind, value in AWKWARD if isinstance(each.type, kind))
                for each in table.columns
            }
            connection.execute(insert(table), row)


def reject(store):
    store.add_batch(Batch(readings=[], rejects=[Reject(received_us=0, station=None, topic="", payload=b"", reason="")]))


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def stations(tmp_path):
    for name, data in (FILES | {"export.csv": b"", ".hidden.toml": b""}).items():
        (path := tmp_path / "stations" / name).parent.mkdir(exist_ok=True)
        path.write_bytes(data)
    (tmp_path / "stations/east/up").symlink_to("..")
    return tmp_path / "stations"


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "new").mkdir()
    return tmp_path / "new"


@on_a_file_and_a_server
def test_every_table_goes_from_any_back_end_to_another_and_back(db_url, stations, empty, tmp_path, request):
    with Store(db_url) as store:
        add(store, (0, 0.1), (1, 1e-300), (5000, -2.5), (-1e6, 3.0))
        reject(store)
        reject(store)
        with store._database.writing() as connection:
            connection.execute(delete(schema.rejects))
        back_up(db_url, numbered := tmp_path / "numbered.zip")
        put_a_row_in_every_table(store)
    made = back_up(db_url, path := tmp_path / "all.zip", stations)
    assert path.stat().st_mode & 0o777 == 0o600
    assert made == check_backup(path)
    assert made.rows["readings"] == 5

    def another():
        back_end = request.node.callspec.params["any_db_url"]
        server = request.getfixturevalue("postgres" if back_end == "sqlite" else back_end)
        request.addfinalizer(lambda: server.drop_database(url))
        return (url := server.new_database())

    in_file = f"sqlite:///{empty}/a.db"
    for url in (in_file, another()):
        assert restore(path, url, empty / "stations") == made  # the second time, the files are there already
        assert everything(url) == everything(db_url)
    assert files_in(empty / "stations") == FILES
    assert sorted(each.name for each in empty.iterdir()) == ["a.db", "stations"]

    restore(numbered, url := another() if db_url.startswith("sqlite") else f"sqlite:///{empty}/b.db")
    with Store(url) as restored:
        assert restored.id == store.id
        assert add(restored, (0, 1.0), signal="flow") == 1
        reject(restored)
        assert [each.id for each in restored.rejects.newest()] == [3]


def test_a_backup_under_load_is_one_moment_and_holds_up_no_writer(db_url, empty, tmp_path, monkeypatch):
    monkeypatch.setattr(copying, "READINGS_AT_ONCE", 7)
    committed, done = threading.Semaphore(0), threading.Event()

    def pour(store):
        for number in range(10**6):
            if done.is_set():
                return
            # Each batch has a new series, a reading in an hour of its own, and a reject.
            readings = [Reading(each, "level", T0_US + number * 3_600_000_000, number) for each in ("a", f"s{number}")]
            bad = Reject(received_us=number, station=None, topic="", payload=b"", reason="")
            store.add_batch(Batch(readings=readings, rejects=[bad]))
            committed.release()

    def wait_for_a_commit(table, _=0):
        if table in ("alarms", "readings", "rejects", "roll_ups"):
            while committed.acquire(blocking=False):
                pass
            assert committed.acquire(timeout=20)

    with Store(db_url) as store:
        (writer := threading.Thread(target=pour, args=(store,))).start()
        try:
            assert all(committed.acquire(timeout=20) for _ in range(10))
            back_up(db_url, path := tmp_path / "live.zip", on_copied=wait_for_a_commit)
        finally:
            done.set()
            writer.join()
    restore(path, url := f"sqlite:///{empty}/a.db")
    live, kept = everything(db_url), everything(url)
    batches = len(kept["rejects"])
    assert 10 <= batches < len(live["rejects"])
    assert kept["readings"] == [row for row in live["readings"] if row.value < batches]
    assert kept["roll_ups"] == [row for row in live["roll_ups"] if row.low < batches]


@on_a_file_and_a_server
def test_a_backup_in_format_1_of_the_first_schema_restores_and_is_upgraded(db_url, empty):
    assert json.loads(zipfile.ZipFile(FORMAT_1).read("wetwell-backup.json"))["revision"] == "wetwell_0001"
    restore(FORMAT_1, db_url, empty)
    assert everything(db_url)["readings"]  # by today's columns, before anything else has opened it
    with Store(db_url) as store:
        assert store.record("mill").readings("level") == [(at(0), 0.1), (at(1), 1e-300), (at(5000), -2.5)]
        (alarm,) = store.alarms.open()
        assert alarm.acknowledged_by == "ann"
        assert [each.payload for each in store.rejects.newest()] == [b"\0\xff\n"]
        assert store.retention.frozen_until("mill") == dt.date(2026, 3, 1)
    assert files_in(empty) == {"mill.toml": b'id = "mill"\n'}


def test_a_backup_leaves_an_older_store_as_it_is(sqlite_url, tmp_path):
    with closing(open_database(sqlite_url)) as database, database.writing() as connection:
        migrate(connection, "wetwell_0001")
    before = (tmp_path / "wetwell.db").read_bytes()
    assert back_up(sqlite_url, tmp_path / "old.zip").rows["properties"] == 1
    assert (tmp_path / "wetwell.db").read_bytes() == before


def test_the_tables_that_are_copied_are_all_of_the_schema():
    def columns(tables):
        return {table.name: set(table.columns.keys()) for table in tables}

    assert columns(tables_at(known_revisions()[0])) == columns(schema.metadata.sorted_tables)


def rewritten(change):
    """FORMAT_1 as a sound zip file, with its members and manifest changed."""

    def make(path):
        with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(path, "w") as new:
            members = {name: old.read(name) for name in old.namelist()}
            manifest = json.loads(members.pop("wetwell-backup.json"))
            change(members, manifest)
            for name, data in (members | {"wetwell-backup.json": json.dumps(manifest)}).items():
                new.writestr(name, data)

    return make


def climbing(members, manifest):
    members["stations/../out.toml"] = b""
    manifest["sha256"]["stations/../out.toml"] = hashlib.sha256().hexdigest()


def other_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("export.csv", "time,level")


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda path: None, "cannot be read"),
        (Path.mkdir, "cannot be read"),
        (Path.touch, "not a backup"),
        (lambda path: path.write_bytes(b"SQLite format 3\0" * 9), "not a backup"),
        (other_zip, "not a backup"),
        (lambda path: path.write_bytes(FORMAT_1.read_bytes()[:-1]), "cut short"),
        (lambda path: path.write_bytes(FORMAT_1.read_bytes()[:2000]), "its end is missing"),
        (lambda path: path.write_bytes((data := FORMAT_1.read_bytes())[:90] + bytes(9) + data[99:]), "damaged"),
        (rewritten(lambda members, _: members.update({"tables/series.jsonl": b""})), "series.jsonl fails its checksum"),
        (rewritten(lambda members, _: members.pop("stations/mill.toml")), "damaged"),
        (rewritten(lambda _, manifest: manifest["tables"].pop("runs")), "runs is missing"),
        (rewritten(lambda _, manifest: manifest["tables"]["readings"].update(rows=4)), "3 of the 4 rows of readings"),
        (rewritten(lambda _, manifest: manifest.update(format=2, tables=0)), "newer release"),
        (rewritten(lambda _, manifest: manifest.update(revision="wetwell_9999")), "newer release"),
        (rewritten(climbing), "not a name within the folder"),
    ],
)
def test_a_bad_file_is_refused_and_leaves_nothing(make, says, tmp_path, empty):
    make(path := tmp_path / "bad.zip")
    with pytest.raises(InputError, match=says):
        restore(path, f"sqlite:///{empty}/a.db", empty / "stations")
    assert not list(empty.iterdir())


@on_a_file_and_a_server
def test_a_restore_overwrites_nothing(db_url, stations, empty):
    with pytest.raises(InputError, match=r"mill\.toml differs"):
        restore(FORMAT_1, db_url, stations)
    with Store(db_url) as store:
        assert store.just_created
    before = everything(db_url)
    with pytest.raises(InputError, match="was not changed"):
        restore(FORMAT_1, db_url, empty / "stations")
    assert everything(db_url) == before
    assert not list(empty.iterdir())


def test_a_log_left_from_the_old_file_is_refused(empty):
    (empty / "a.db-wal").touch()
    with pytest.raises(InputError, match=r"a\.db-wal exists"):
        restore(FORMAT_1, f"sqlite:///{empty}/a.db")


def test_a_restore_that_is_cut_off_cannot_be_opened_and_can_be_repeated(timescale, timescale_url):
    def cut_off(table, _):
        if table == "series":
            with pytest.raises(InputError, match="being restored"):
                restore(FORMAT_1, timescale_url)
        if table == "readings":
            timescale.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
            timescale.execute(f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'")

    name = timescale_url.rpartition("/")[2]
    with pytest.raises(InputError, match="Nothing was restored"):
        restore(FORMAT_1, timescale_url, on_copied=cut_off)
    timescale.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    with pytest.raises(InputError, match="has not finished"):
        Store(timescale_url)
    restore(FORMAT_1, timescale_url)
    assert len(everything(timescale_url)["readings"]) == 3
    assert timescale.execute("SELECT num_chunks FROM timescaledb_information.hypertables", timescale_url) == [(2,)]


def test_a_backup_that_fails_keeps_the_last_one(sqlite_url, empty, tmp_path):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="does not exist"):
        back_up(sqlite_url, path := empty / "a.zip")
    Store(sqlite_url).close()
    first = back_up(sqlite_url, path)
    with pytest.raises(InputError, match="add --force"):
        back_up(sqlite_url, path)
    with pytest.raises(InputError, match="No space left"):
        back_up(sqlite_url, path, overwrite=True, on_copied=fill_the_disk)
    with pytest.raises(InputError, match="missing: No such file"):
        back_up(sqlite_url, path, tmp_path / "missing", overwrite=True)
    with pytest.raises(InputError, match="is not a backup"):
        back_up(sqlite_url, tmp_path / "wetwell.db", overwrite=True)
    assert list(empty.iterdir()) == [path]
    assert check_backup(path) == first
    assert back_up(sqlite_url, path, overwrite=True).taken_at > first.taken_at


def test_retention_gives_way_to_a_backup_which_has_locked_every_chunk(timescale, timescale_url):
    locks = "SELECT count(*) FROM pg_locks WHERE mode = 'RowShareLock' AND relation::regclass::text LIKE '%_chunk'"
    with Store(timescale_url) as store:
        add(store, (0, 1.0), (24 * 30, 1.0))
        recompute(store, [*map(step, range(20)), step(20, status=status(24 * 30))])
        with copying.snapshot(store._database):
            assert timescale.execute(locks, timescale_url) == [(2,)]
            store.retention.prune(at(24 * 19))
            assert len(store.record("mill").readings("level")) == 2
        store.retention.prune(at(24 * 19))
        assert len(store.record("mill").readings("level")) == 1
