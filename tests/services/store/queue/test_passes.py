import datetime as dt
import math

import pytest
from pydantic import ValidationError
from sqlalchemy import select

from services.store import CLAIM_LASTS, Store
from services.store._db.schema import checkpoints
from services.store._results.rows import _spare
from tests.support.results import T0, add, at, finding, recompute, status, step
from twin import Run

NOW = at(100)


def claim(store, worker="a", now=NOW):
    return store.passes.claim("mill", "after", worker, now)


def finish(store, claimed, steps):
    return store.passes.finish(claimed, steps, lambda *_: [])


def resumes_at_day(claimed):
    return 0 if claimed.after is None else (claimed.after.date - T0.date()).days + 1


def steps_from(day):
    return [*(step(each) for each in range(day, 4)), step(4, status=status(100))]


@pytest.fixture(autouse=True)
def five_days_analysed(store):
    add(store, (1, 1.0), (100, 1.0))
    recompute(store, steps_from(0), now=NOW)


def test_a_repeated_reading_does_not_make_a_station_stale(store):
    add(store, (1, 1.0))
    assert store.passes.due(NOW) == []
    assert store.passes.progress()["mill"].waiting_since is None


@pytest.mark.parametrize(("hours", "day"), [(100.5, 4), (48.001, 2), (48, 1), (-500, 0)])
def test_a_pass_resumes_before_the_earliest_change(store, hours, day):
    add(store, (1, 1.0), (hours, 2.0))
    add(store, (100.9, 2.0))
    assert resumes_at_day(claim(store)) == day


def test_a_reading_that_arrives_during_a_pass_gets_a_pass_of_its_own(store):
    add(store, (30, 2.0))
    running = claim(store)
    add(store, (80, 2.0))
    assert finish(store, running, steps_from(1))
    assert store.passes.progress()["mill"].waiting_since is not None
    following = claim(store)
    assert resumes_at_day(following) == 3
    assert finish(store, following, steps_from(3))
    assert store.passes.due(NOW) == []


def test_a_dead_workers_pass_is_taken_over_and_its_late_results_are_refused(store):
    add(store, (30, 2.0))
    dead = claim(store, "a")
    add(store, (80, 2.0))
    assert claim(store, "b") is None
    successor = claim(store, "b", NOW + CLAIM_LASTS)
    assert resumes_at_day(successor) == 1
    assert finish(store, successor, steps_from(1))
    assert not finish(store, dead, [step(1, status=status(30))])
    assert len(store.results.days("mill")) == 5


def test_a_restarted_worker_need_not_wait_for_its_own_claim(store):
    add(store, (30, 2.0))
    claim(store, "a")
    store.passes.enrol({"mill": "after"}, "a", NOW)
    assert resumes_at_day(claim(store, "a")) == 1


def test_a_new_fingerprint_starts_over_and_shuts_out_the_old_one(store):
    store.passes.enrol({"mill": "edited"}, "b", NOW)
    assert claim(store) is None
    assert store.passes.claim("mill", "edited", "b", NOW).after is None


def test_a_pass_falls_due_once_when_the_station_falls_silent(store):
    assert store.passes.due(at(101)) == []
    silent = claim(store, now=at(101.1))
    assert resumes_at_day(silent) == 4
    finish(store, silent, steps_from(4))
    assert store.passes.due(at(500)) == []


def test_rows_are_replaced_by_their_steps_date_and_not_by_their_own_times(store):
    overnight, open_run = Run(pump="p1", start=at(23), end=at(25)), Run(pump=None, start=at(2), end=None)
    first = step(0, [Run(pump="p1", start=at(5), end=at(6))], [finding(3, 4)])
    recompute(store, [first, step(1, [overnight, open_run], [finding(2)], status(30))])
    assert store.results.runs("mill") == [open_run, *first.runs, overnight]
    add(store, (29, 2.0))
    finish(store, claim(store), steps_from(1))
    assert (store.results.runs("mill"), store.results.findings("mill")) == (first.runs, first.findings)


def test_a_row_that_could_not_be_read_back_is_not_stored(store):
    with pytest.raises(ValidationError):
        recompute(store, [step(0, findings=[finding(1, evidence={"ratio": math.nan})])])
    assert len(store.results.days("mill")) == 5


@pytest.mark.parametrize("days_a_pass", [5, 400])
def test_old_checkpoints_are_thinned(store, days_a_pass):
    for first in range(4, 404, days_a_pass):
        last = first + days_a_pass
        add(store, (24 * first + 1, 2.0))
        finish(
            store,
            claim(store, now=at(24 * last)),
            [*map(step, range(first, last)), step(last, status=status(24 * last))],
        )
    with store._database.reading() as connection:
        dates = connection.execute(select(checkpoints.c.date)).scalars().all()
    ages = sorted((max(dates) - date).days for date in dates)
    assert len(ages) < 32
    assert ages[:7] == list(range(7))
    assert all(any(0 <= kept - age <= (14 if age < 50 else 35) for kept in ages) for age in range(370))


def test_only_the_rows_that_differ_are_written(postgres, postgres_url):
    def versions():
        return dict(postgres.execute("SELECT position, xmin::text FROM runs", postgres_url))

    kept, ended = Run(pump="p1", start=at(1), end=at(2)), Run(pump="p1", start=at(3), end=at(4))
    with Store(postgres_url) as store:
        recompute(store, [step(0, [kept, Run(pump="p1", start=at(3), end=None), kept], status=status(3))])
        before = versions()
        recompute(store, [step(0, [kept, ended], status=status(4))])
        assert store.results.runs("mill") == [kept, ended]
    assert versions()[0] == before[0]
    assert versions()[1] != before[1]


def test_twenty_years_leave_few_checkpoints():
    dates = []
    for day in range(20 * 365):
        dates.append(T0.date() + dt.timedelta(days=day))
        dates = sorted(set(dates) - set(_spare(dates)))
    assert 35 < len(dates) < 50
