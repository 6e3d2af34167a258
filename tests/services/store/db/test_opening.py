import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from ingest import InputError
from services.store import Store
from services.store._db.schema import metadata
from tests.support.results import add

pytestmark = pytest.mark.slow


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_the_migrations_build_the_tables_that_the_code_uses(store):
    with store._database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_store_keeps_its_id_and_readings(db_url, tmp_path):
    with Store(db_url) as first:
        add(first, (0, 1.5))
    with Store(db_url) as again, Store(f"sqlite:///{tmp_path}/other.db") as other:
        assert again.id == first.id != other.id
        assert [value for _, value in again.record("mill").readings("level")] == [1.5]


def test_sqlite_uses_a_write_ahead_log(sqlite_url):
    with Store(sqlite_url) as store:
        assert execute(store.name, "PRAGMA journal_mode") == [("wal",)]


def test_processes_that_start_at_once_share_one_new_store(db_url):
    script = "import sys; from services.store import Store; print(flush=True); input(); print(Store(sys.argv[1]).id)"
    command = [sys.executable, "-c", script, db_url]
    racers = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) for _ in range(4)]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.write(b"\n")
    ids = {racer.communicate(timeout=60)[0] for racer in racers}
    assert [racer.returncode for racer in racers] == [0] * 4
    assert len(ids) == 1


def test_a_store_from_a_newer_release_is_refused(store, db_url):
    with store._database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'wetwell_9999'")
    with pytest.raises(InputError, match=r"newer release.*Upgrade wetwell"):
        Store(db_url)


def test_another_programs_database_is_refused_and_untouched(tmp_path):
    path = tmp_path / "billing.db"
    execute(path, "CREATE TABLE invoices (id)")
    before = path.read_bytes()
    with pytest.raises(InputError, match="another program"):
        Store(f"sqlite:///{path}")
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("url", "says"),
    [
        ("wetwell.db", "not a database URL"),
        ("sqlite://", "must name a file"),
        ("sqlite://wetwell.db", "three slashes"),
        ("sqlite:///:memory:", "must name a file"),
        ("sqlite:///{folder}/missing/x.db", "does not exist"),
        ("sqlite:///{folder}", "cannot be opened"),
        ("sqlite:///{folder}/notes.txt", "not a database"),
        ("mysql://me:secret@127.0.0.1/x", "stores in SQLite"),
        ("postgresql://me:my@secret@127.0.0.1/x", "%40"),
    ],
)
def test_a_bad_url_is_explained(url, says, tmp_path):
    (tmp_path / "notes.txt").write_text("not a store\n" * 100)
    with pytest.raises(InputError, match=says) as refusal:
        Store(url.format(folder=tmp_path))
    assert "secret" not in str(refusal.value)
