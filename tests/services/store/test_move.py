import pytest
from sqlalchemy import select

from ingest import InputError
from ingest.mqtt import Batch, Reject
from services.alarms import Desk
from services.store import Store, move_store
from services.store._db.schema import metadata, properties
from tests.support.planning import station
from tests.support.results import T0_US, add, at, finding, recompute, status, step

REJECTS = [Reject(received_us=T0_US, station=None, topic="a\tb\\N", payload=b"\0\xff\n", reason="é")]


@pytest.fixture(params=["postgres", "timescale"])
def target(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def source(sqlite_url):
    with Store(sqlite_url) as store:
        add(store, (0, 0.1), (1, 1e-300), (5000, -2.5))
        store.add_batch(Batch(readings=[], rejects=REJECTS))
        recompute(store, [step(0), step(1), step(2, findings=[finding(50)], status=status(60))])
        desk = Desk(store, at(61), "ann")
        desk.acknowledge([store.alarms.open()[0].id], "on my way")
        desk.take_out_of_service("mill", "p1", "lifted")
        store.retention.prune(at(25))
        store.service_log.add(station(), "p1", "replaced", at(2), who="local", note="é\t", now=at(61))
    return sqlite_url


def contents(url):
    with Store(url) as store, store._database.reading() as connection:
        tables = [table for table in metadata.sorted_tables if table is not properties]
        return store.id, {
            each.name: connection.execute(select(each).order_by(*each.primary_key)).all() for each in tables
        }


def test_every_row_arrives_and_the_store_carries_on(source, target):
    before = contents(source)
    move_store(source, target)
    assert contents(target) == contents(source) == before
    with Store(target) as store:
        assert add(store, (0, 1.0), signal="flow") == 1
        store.add_batch(Batch(readings=[], rejects=REJECTS))
        assert [reject.id for reject in store.rejects.newest()] == [2, 1]
    with pytest.raises(InputError, match="already holds"):
        move_store(source, target)


def test_an_interrupted_move_leaves_nothing_and_can_be_repeated(source, postgres_url):
    def interrupt(table, _):
        if table == "series":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        move_store(source, postgres_url, interrupt)
    assert not any(contents(postgres_url)[1].values())
    move_store(source, postgres_url)
    assert contents(postgres_url) == contents(source)


def test_what_cannot_be_moved_is_explained(source, postgres_url):
    with Store(source), pytest.raises(InputError, match="in use"):
        move_store(source, postgres_url)
    with pytest.raises(InputError, match="does not exist"):
        move_store(source + "x", postgres_url)
    with pytest.raises(InputError, match="from SQLite to PostgreSQL"):
        move_store(postgres_url, source)
