import datetime as dt

import pytest

from ingest import InputError
from services.store import Amendment
from services.store._clocks import aside
from tests.support.clocked import DAY, HOUR, YEAR, Clocked, epoch_ms, time_at
from tests.support.results import add, recompute, status, step


def amend(rig, from_s=None, to_s=None, by_s=None, *, dry_run=False, reason="clock", **more):
    start, end = (None if each is None else time_at(each) for each in (from_s, to_s))
    shift = None if by_s is None else dt.timedelta(seconds=by_s)
    wanted = Amendment(station="mill", start=start, end=end, shift=shift, **more)
    return rig.store.amendments.make(wanted, "ann", reason, time_at(rig.now_s), dry_run=dry_run)


def peaks(rig):
    return [each.high for each in rig.store.record("mill").chart("level", None, None, 9)]


def test_retiming_and_deleting_bring_everything_along_and_wake_nobody(store):
    rig = Clocked(store)
    rig.history(-3 * HOUR, 0, every_s=15)
    rig.wait_until(0, twin=True)
    true, true_peaks = rig.levels(), peaks(rig)
    for minute in range(1, 6):
        rig.send(60 * minute, 60 * minute + 2 * HOUR, level=2.5)

    assert amend(rig, HOUR, by_s=-2 * HOUR, dry_run=True).aside == 5 and rig.levels() == true
    for wrong, told in (
        ({"by_s": 0}, "future"),
        ({"by_s": -3 * HOUR}, "5 of the readings"),
        ({"reason": " "}, "reason"),
    ):
        with pytest.raises(InputError, match=told):
            amend(rig, HOUR, **wrong)
    amend(rig, HOUR, by_s=-2 * HOUR)
    rig.wait_until(301, twin=True)
    assert rig.levels() == true | {60 * minute: 2.5 for minute in range(1, 6)} and max(peaks(rig)) == 2.5
    assert [each.live for each in store.alarms.having(kind="high_level")] == [False]
    assert amend(rig, 1, by_s=-30).in_record == 5  # onto the span that they leave

    assert amend(rig, 1).in_record == 5
    rig.wait_until(302, twin=True)
    assert (rig.levels(), peaks(rig), store.alarms.having(kind="high_level")) == (true, true_peaks, [])
    assert store.passes.progress()["mill"].status.last_reading_at == time_at(0)
    assert rig.calls() == [("wrong_clock", "critical")]
    entries = [
        (each.action, each.note.endswith("Reason: clock")) for each in store.alarms.journal() if each.by == "ann"
    ]
    assert entries == [("delete_readings", True), ("retime_readings", True), ("retime_readings", True)]


def test_frozen_history_is_neither_left_nor_entered(store):
    rig = Clocked(store)
    add(store, (12, 1.0), (60, 1.0))
    recompute(store, [step(0), step(1), step(2, status=status(60))])
    rig.now_s = 3 * DAY
    store.retention.prune(time_at(2 * DAY + 1))
    for wanted in ({"from_s": 2 * DAY + 1, "by_s": -DAY}, {"from_s": 2 * DAY + 1, "by_s": -2 * DAY}):
        with pytest.raises(InputError, match="frozen"):
            amend(rig, **wanted)
    add(store, (40, 1.0))
    with pytest.raises(InputError, match="frozen"):
        amend(rig, DAY)
    assert amend(rig, 2 * DAY + 1, by_s=HOUR).in_record == 1


def test_only_the_newest_are_kept_aside(store, monkeypatch):
    monkeypatch.setattr(aside, "KEPT_OF_A_SERIES", 3)
    rig = Clocked(store)
    rig.publish(rig.message([{"time": epoch_ms(HOUR + second), "level": 1} for second in range(5)]))
    kept = amend(rig, place="aside", dry_run=True)
    assert (kept.aside, kept.first) == (3, time_at(HOUR + 2))


def test_a_store_that_a_future_row_blinded_sees_again(store):
    rig = Clocked(store)
    rig.history(-3 * HOUR, 0, every_s=15)
    add(store, (YEAR / HOUR, 2.5))
    # A pass that could see the row, as every pass once did, leaves its status, pack, checkpoint and alarm behind.
    rig.now_s = YEAR
    rig.twin.run_due()
    with store.alarms.changing() as book:
        book.note_import("mill", epoch_ms(YEAR) * 1000)
    assert store.passes.progress()["mill"].status.last_reading_at == time_at(YEAR)

    rig.wait_until(60, twin=True)
    assert store.passes.progress()["mill"].status.last_reading_at == time_at(0) and store.alarms.open() == []
    (note,) = (each.note for each in store.alarms.journal() if each.action == "set_aside")
    assert "wetwell readings delete mill --aside" in note
    rig.history(75, 600, every_s=15)
    before = rig.calls()
    for second in range(615, 900, 15):
        rig.send(second, second, level=2.2 + second / 10_000)
    rig.wait_until(900, twin=True)
    rig.wait_until(HOUR, twin=True)
    assert sorted(kind for kind, _ in rig.calls()) == sorted(
        [*(kind for kind, _ in before), "high_level", "telemetry_silent"]
    )
    assert max(rig.levels()) < 900 and amend(rig, DAY).aside == 1


def test_a_record_that_runs_on_into_the_future_is_ignored_but_not_moved(store):
    rig = Clocked(store)
    add(store, *((hour / 2, 1.0) for hour in range(-4, 9)))
    for second in (0, HOUR):
        rig.wait_until(second, twin=True)
        assert store.passes.progress()["mill"].status.last_reading_at <= time_at(second)
    assert len(rig.levels()) == 13
    assert [each.action for each in store.alarms.journal()].count("ignore") == 1
