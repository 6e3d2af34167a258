import pytest

from ingest import Fleet
from services.alarms import BrokerWatch, WatchKind, book_of, clear_condition, raise_condition
from services.api import Context
from services.api._common.state import stations_now
from tests.support.results import add, at, finding

SILENT = finding(9.9, kind="telemetry_silent")


def explain(shift, kind="messages_refused"):
    with book_of(shift.store, "mill") as book:
        raise_condition(book, "mill", finding(9.5, kind=kind), shift.now())


def mend(shift):
    with book_of(shift.store, "mill") as book:
        clear_condition(book, "mill", WatchKind.MESSAGES_REFUSED, shift.now())


def silence(shift):
    BrokerWatch(shift.store, at(10), expected=False).check(shift.now())
    return next((row for row in shift.queue().alarms if row.alarm.finding.kind == "telemetry_silent"), None)


@pytest.mark.parametrize("kind", ["wrong_clock", "messages_refused", "too_many_messages"])
def test_a_silence_is_held_back_by_its_cause_and_names_it(shift, kind):
    explain(shift, kind)
    shift.twin_says(SILENT, heard=9.4)
    held = silence(shift)
    assert (held.alarm.state, held.cause.finding.kind) == ("suppressed", kind)
    assert kind.replace("_", " ") in held.alarm.finding.message


def test_a_cause_found_later_takes_the_silences_place_until_it_ends(shift):
    shift.twin_says(SILENT, heard=9.4)
    shift.desk().acknowledge([silence(shift).alarm.id])
    explain(shift)
    assert silence(shift).alarm.state == "suppressed"
    mend(shift)
    assert silence(shift).alarm.state == "unacknowledged"


def test_the_readings_that_end_the_cause_wake_nobody_while_they_await_the_twin(shift):
    explain(shift)
    shift.twin_says(SILENT, heard=9.4)
    add(shift.store, (10, 1.0))
    mend(shift)
    assert silence(shift).alarm.state == "suppressed"
    shift.twin_says(finding(9.9, 10, kind="telemetry_silent"))
    assert silence(shift) is None


def test_the_station_gives_the_cause_as_its_reason(shift):
    explain(shift)
    shift.twin_says(SILENT, heard=8)
    (station,) = stations_now(Context(store=shift.store, fleet=lambda: Fleet(shift.stations, []), clock=shift.now))
    assert (station.state, station.reason) == ("warning", "messages_refused")
