"""The twin worker on a simulated station below another."""

from dataclasses import replace

import pytest

import twin
from services._links import upstream_by_station
from services.store import Store
from services.worker import TwinWorker
from tests.services.worker.test_twin_worker import stored
from tests.support import chains
from tests.support.replays import on_day, until
from twin.simulator import example_station

pytestmark = pytest.mark.slow

DAYS = 4
END = on_day(DAYS)


@pytest.fixture(scope="module")
def above():
    replay = chains.upper(DAYS)
    return replace(replay, station=replace(replay.station, id="upper", discharges_to="lower"))


@pytest.fixture(scope="module")
def below(above):
    replay = chains.below(above)
    return replace(replay, station=replace(replay.station, id="lower"))


def catch_up(store, *stations, name="main"):
    """Each call is a restart. Returns the number of passes."""
    worker = TwinWorker(store, lambda: {each.id: each for each in stations}, name=name, clock=lambda: END)
    passes = [worker.run_due() for _ in range(3)]
    assert passes[-1] == 0
    assert [each.error for each in store.passes.progress().values() if each.error] == []
    return sum(passes)


def send(store, replay, day=DAYS):
    store.add_history(replay.station, until(replay.readings, on_day(day).timestamp()))


def expected(below, runs=None, day=DAYS):
    readings = until(below.readings, on_day(day).timestamp())
    return twin.analyze(below.station, readings, now=END, upstream_runs=None if runs is None else {"upper": runs})


def test_days_closed_without_the_runs_upstream_are_made_again_when_they_come(any_db_url, above, below):
    both = above.station, below.station
    with Store(any_db_url) as store, Store(any_db_url) as other:
        send(store, below)
        catch_up(store, *both)
        alone = stored(store, "lower")
        assert alone == expected(below)
        send(store, above, 2.4)
        catch_up(other, *both, name="other")
        assert stored(store, "lower") == expected(below, store.results.runs("upper")) != alone
        send(store, above)
        assert TwinWorker(other, lambda: {"upper": above.station}, name="other", clock=lambda: END).run_due() == 1
        assert catch_up(store, *both) == 1
        assert stored(store, "lower") == expected(below, above.results.runs)
        assert catch_up(store, *both) == 0


def test_results_equal_analyze_whichever_station_is_ahead(store, above, below):
    for upper_day, lower_day in [(0.9, 1.1), (1.02, 1.3), (2.5, 2.01), (2.6, 3.05), (3.03, 3.06), (DAYS, 3.5)]:
        send(store, above, upper_day)
        send(store, below, lower_day)
        catch_up(store, above.station, below.station)
        assert stored(store, "lower") == expected(below, store.results.runs("upper"), lower_day)


def test_an_edit_of_the_link_recomputes_the_station_below(store, above, below):
    send(store, above)
    send(store, below)
    stations = {"upper": replace(above.station, discharges_to=None), "lower": below.station}
    worker = TwinWorker(store, lambda: stations, clock=lambda: END)
    worker.run_due()
    for link, runs in (("lower", above.results.runs), ("nowhere", None)):
        stations["upper"] = replace(above.station, discharges_to=link)
        worker.run_due()
        assert stored(store, "lower") == expected(below, runs)


def test_a_pass_by_the_file_before_an_edit_stores_nothing(store):
    store.passes.enrol({"upper": "unlinked"}, "a", END)
    claim = store.passes.claim("upper", "unlinked", "a", END)
    store.passes.enrol({"upper": "linked"}, "b", END)
    assert not store.passes.finish(claim, [], lambda *_: [])


def test_loops_households_and_unknown_stations_feed_nothing():
    links = {"a": "b", "b": "c", "c": "b", "d": "b", "e": "gone", "f": None, "home": "f"}
    stations = {
        id: replace(example_station(), id=id, discharges_to=link, household=id == "home") for id, link in links.items()
    }
    assert upstream_by_station(stations) == {"b": ("a", "d")}
