import datetime as dt

import pytest

from services.alarms import OwnFaults
from services.store import Report
from tests.support.results import at
from tests.support.shift import PUMPS, Shift
from twin import Station

SECOND = 1 / 3600


class Watched(Shift):
    """Two processes watch four stations."""

    def __init__(self, store):
        super().__init__(store)
        self.stations = {id: Station(id=id, pumps=PUMPS) for id in "abcd"}
        self.watches = [OwnFaults(store, lambda: self.stations, 120) for _ in range(2)]
        self.leases = {"ingest", "twin"}
        self.reports = []
        store.passes.enrol(dict.fromkeys(self.stations, "x"), "w", self.now())

    def claim(self, station):
        return self.store.passes.claim(station, "x", "w", self.now())

    def catch_up(self):
        for id in self.stations:
            if claim := self.claim(id):
                self.store.passes.finish(claim, [], lambda *_: None)

    def after(self, seconds):
        """The standing alarms, when both have looked now and so much later."""
        for step_s in (0, seconds):
            self.hour += step_s * SECOND
            for role in self.leases:
                self.store.leases.hold(role, "any", self.now(), self.now() + dt.timedelta(seconds=0.5))
            for part, faults in self.reports:
                self.store.processes.report(Report(part=part, worker=part, at=self.now(), faults=faults))
            for watch in self.watches:
                watch.check(self.now())
        return {(each.station, each.finding.kind): each.finding for each in self.store.alarms.open()}


@pytest.fixture
def fleet(store):
    return Watched(store)


def test_failed_passes_are_one_situation_that_stands_through_the_retries(fleet):
    for _ in range(3):
        for id in "abc":
            fleet.store.passes.fail(fleet.claim(id), "ValueError: no curve", fleet.now())
        alarms = fleet.after(30)
    assert alarms.keys() == {(id, "twin_failure") for id in "abc"}
    assert "ValueError: no curve" in alarms["a", "twin_failure"].message
    assert [each.title for each in fleet.queue().situations] == ["The twin is failing on 3 stations"]
    fleet.catch_up()
    assert fleet.after(10) == {}
    assert fleet.journal() == ["raise"] * 3 + ["clear"] * 3


def test_a_twin_that_is_gone_is_told_from_one_that_restarts_or_is_behind(fleet):
    fleet.leases = {"ingest"}
    assert fleet.after(15) == {}
    assert fleet.after(200).keys() == {("", "twin_stopped")}
    fleet.leases = {"ingest", "twin"}
    assert fleet.after(10) == {}
    assert fleet.after(60)["", "twin_behind"].severity == "warning"
    assert fleet.after(900)["", "twin_behind"].severity == "critical"
    fleet.catch_up()
    assert fleet.after(10) == {}


def test_a_twin_that_says_what_is_wrong_is_not_also_called_stopped(fleet):
    fleet.leases, fleet.reports = set(), [("twin", {"service_failure": "It has hung."})]
    assert {key: each.message for key, each in fleet.after(60).items()} == {("", "service_failure"): "It has hung."}


def test_a_second_process_that_fails_asks_again(fleet):
    fleet.reports = [("twin", {"service_failure": "It has hung."})]
    fleet.after(1)
    fleet.desk().acknowledge([1])
    fleet.reports.append(("api", {"service_failure": "A thread died."}))
    assert fleet.after(1)["", "service_failure"].message == "A thread died. It has hung."
    assert (fleet.states(), fleet.journal()) == ({1: "unacknowledged"}, ["raise", "acknowledge", "worsen"])


def test_an_ingest_worker_is_away_unless_it_is_the_broker_that_is(fleet):
    fleet.catch_up()
    fleet.store.ingest_sessions.note("ingest", at(9))
    fleet.leases, fleet.reports = {"twin"}, [("ingest", {})]
    assert fleet.after(60) == {}
    fleet.reports = []
    fleet.hour += 30 * SECOND
    assert "'ingest' has been away" in fleet.after(15)["", "ingest_worker_away"].message
    fleet.store.ingest_sessions.note("ingest", fleet.now())
    assert fleet.after(10) == {}


@pytest.mark.parametrize("db_url", ["sqlite", "postgres"], indirect=True)
def test_a_station_whose_pass_kills_the_process_is_set_aside_but_not_one_killed_by_chance(fleet):
    def die_in(*stations):
        claimed = [id for id in stations if fleet.claim(id)]
        fleet.store.setbacks.note_death("w", fleet.now())
        fleet.store.passes.enrol(dict.fromkeys(fleet.stations, "x"), "w", fleet.now())
        return "".join(claimed)

    assert [die_in("a", "b"), die_in("a", "b")] == ["ab", "ab"]
    fleet.store.passes.finish(fleet.claim("b"), [], lambda *_: None)
    assert [die_in("a"), die_in("a")] == ["a", ""]
    assert fleet.after(1).keys() == {("a", "twin_failure")}
    for minutes, claimed in [(6, "a"), (6, ""), (10, "a")]:
        fleet.hour += minutes / 60
        assert die_in("a") == claimed


@pytest.fixture
def db_url(request):
    return request.getfixturevalue(f"{getattr(request, 'param', 'sqlite')}_url")
