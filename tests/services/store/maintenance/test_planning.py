import datetime as dt

from tests.support.planning import day, station, steps
from tests.support.results import add, at, recompute


def test_totals_follow_a_recomputation_from_a_checkpoint(store):
    recompute(store, steps([day(n) for n in range(6)]))
    store.service_log.add(station(), "p1", "serviced", at(30), who="local", note="", now=at(130))
    add(store, (80, 1.0))
    claim = store.passes.claim("mill", "after", "test", at(200))
    assert claim.after.date == dt.date(2026, 3, 3)
    later = [day(n, {"run_hours": 1.0, "wasted_kwh": 7.0}) for n in range(3, 8)]
    assert store.passes.finish(claim, steps(later), lambda *_: [])

    upkeep = store.planning.upkeep()["mill"]
    assert upkeep.lately["p1"].to_date == (3 * 5 + 4 * 1, 7 * 40, 7)
    assert upkeep.lately["p1"].wasted_kwh_per_day == 4.0
    assert upkeep.services["p1"].counts == (10, 80, 2)
    for only in (None, "mill"):
        totals = store.planning.period(dt.date(2026, 3, 2), dt.date(2026, 3, 31), only)["mill"].totals[""]
        assert (totals.days, totals.figures["run_hours"]) == (7, 2 * 10 + 5 * 6)


def test_logging_and_withdrawing_make_the_station_stale_from_that_time(store):
    days = [day(n) for n in range(6)]
    recompute(store, steps(days))

    def resumes_after():
        claim = store.passes.claim("mill", "after", "test", at(100))
        assert store.passes.finish(claim, steps(days[claim.after.date.day :]), lambda *_: [])
        return claim.after.date, [(each.at, each.pump) for each in claim.service_events]

    entry = store.service_log.add(station(), "p1", "overhauled", at(60), who="local", note="é", now=at(100))
    assert resumes_after() == (dt.date(2026, 3, 2), [(at(60), "p1")])
    assert store.service_log.newest() == [entry]
    assert store.service_log.flows_around(entry, ["p1"]) == [([], [])]
    store.service_log.withdraw(entry.id, who="local", note="", now=at(100))
    assert resumes_after() == (dt.date(2026, 3, 2), [])
