import re
from pathlib import Path

import pytest

from ingest import InputError
from services.store import DATABASE_ERRORS, Store
from tests.support import Postgres, free_port
from tests.support.results import add, at

pytestmark = pytest.mark.slow

HYPERTABLES = "SELECT hypertable_name FROM timescaledb_information.hypertables"


def said(caplog):
    return [record.getMessage() for record in caplog.records if record.name.startswith("services.store")]


def test_plain_postgres_is_mentioned_once(postgres_url, caplog):
    for _ in range(2):
        Store(postgres_url).close()
    (note,) = said(caplog)
    assert "no TimescaleDB" in note


def test_timescale_gets_a_hypertable_and_what_its_edition_allows(timescale, timescale_url, caplog):
    for _ in range(2):
        Store(timescale_url).close()
    is_apache = timescale.execute("SHOW timescaledb.license", timescale_url) == [("apache",)]
    made = "SELECT hypertable_name, compression_enabled FROM timescaledb_information.hypertables"
    assert timescale.execute(made, timescale_url) == [("readings", not is_apache)]
    assert ["Apache edition" in note for note in said(caplog)] == [True] * is_apache


def test_a_user_without_special_rights_gets_a_hypertable(timescale, timescale_url):
    timescale.execute(f"CREATE ROLE owner LOGIN; ALTER DATABASE {timescale_url.rpartition('/')[2]} OWNER TO owner")
    with Store(timescale_url.replace("postgres@", "owner@")) as store:
        assert add(store, (0, 1.0)) == 1
    assert timescale.execute(HYPERTABLES, timescale_url) == [("readings",)]


def test_a_store_outlasts_a_crash_of_its_server():
    with Postgres() as server, Store(server.new_database()) as store:
        add(store, (0, 1.0))
        server.kill()
        with pytest.raises(DATABASE_ERRORS):
            add(store, (1, 2.0))
        server.start()
        assert add(store, (0, 1.0), (1, 2.0)) == 1


def test_a_crash_costs_the_packs_but_no_reading():
    def read_and_pack():
        claim = store.passes.claim("mill", "x", "a", at(24))
        ((_, values),) = claim.record.window(at(0).timestamp(), at(24).timestamp()).values()
        store.passes.finish(claim, [], lambda *_: [])
        return values.tolist()

    with Postgres() as server, Store(url := server.new_database()) as store:
        store.passes.enrol({"mill": "x"}, "a", at(0))
        add(store, *((number / 100, number) for number in range(1000)))
        read_and_pack()
        add(store, (10, 1000))
        server.kill()
        server.start()
        assert server.execute("SELECT station FROM packs", url) == []
        assert read_and_pack() == list(range(1001))
        assert server.execute("SELECT station FROM packs", url) == [("mill",)]


def test_another_programs_database_is_refused(postgres, postgres_url):
    postgres.execute("CREATE TABLE invoices (id int)", postgres_url)
    with pytest.raises(InputError, match="another program"):
        Store(postgres_url)


def test_no_message_holds_the_password(postgres):
    for port, says in ((postgres.port, "does not exist"), (free_port(), "refused")):
        with pytest.raises(InputError, match=says) as refusal:
            Store(f"postgres://postgres:secret@127.0.0.1:{port}/missing?sslpassword=secret")
        assert "secret" not in str(refusal.value)


def test_a_dump_by_pg_dump_restores(timescale, timescale_url):
    with Store(timescale_url) as store:
        add(store, (0, 1.0), (500, 2.0))
    dump, url = timescale.program("pg_dump", "--format=custom", timescale_url), timescale.new_database()
    timescale.execute("CREATE EXTENSION timescaledb", url)
    timescale.execute("SELECT timescaledb_pre_restore()", url)
    timescale.program("pg_restore", "--dbname", url, stdin=dump)
    timescale.execute("SELECT timescaledb_post_restore()", url)
    with Store(url) as restored:
        assert restored.id == store.id
        assert add(restored, (0, 1.0), (900, 3.0)) == 1
        assert restored.record("mill").readings("level") == [(at(0), 1.0), (at(500), 2.0), (at(900), 3.0)]
    assert timescale.execute(HYPERTABLES, url) == [("readings",)]


def test_a_full_plain_table_is_left_until_it_is_converted_as_the_manual_says(timescale, timescale_url, caplog):
    Store(timescale_url).close()
    swap = "CREATE TABLE plain (LIKE readings INCLUDING ALL); DROP TABLE readings; ALTER TABLE plain RENAME TO readings"
    timescale.execute(f"{swap}; INSERT INTO readings VALUES (99, 0, 1)", timescale_url)
    with Store(timescale_url) as store:
        add(store, (0, 1.0))
    assert "how to convert" in said(caplog)[-1]
    manual = (Path(__file__).parents[4] / "docs/store.md").read_text()
    timescale.execute(re.search(r"```sql\n(CREATE EXTENSION.*?)```", manual, re.DOTALL)[1], timescale_url)
    with Store(timescale_url) as store:
        assert add(store, (0, 1.0), (500, 2.0)) == 1
    assert timescale.execute(HYPERTABLES, timescale_url) == [("readings",)]
