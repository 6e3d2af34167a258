import json

import pytest

from services.alarms import record_store_outage
from services.notify import DirectLine, Notifier
from services.worker import Outages
from tests.support.shift import Shift

ROUTES = '[[routes]]\nname = "duty"\n{0}[[routes]]\nname = "manager"\nafter = "15 min"\n{0}'
DOWN = "[wetwell] CRITICAL: wetwell itself: store failure"
ESCALATED = "[wetwell] CRITICAL, not acknowledged: wetwell itself: store failure"


@pytest.fixture
def passing(store, routes, hook):
    """Lets seconds pass with or without a fault, and returns the subjects sent. Two processes see it, and one tells."""
    shift, both = Shift(store), routes(ROUTES.format(hook.toml))
    processes = [Outages(f"the process {name!r}", [], shift.now) for name in "ab"]
    lines = [DirectLine(route) for route in both]

    def let_pass(seconds, fault=None):
        before = len(hook.posts)
        for step_s in (0, seconds):
            shift.hour += step_s / 3600
            for outages in processes:
                outages.fault = lambda: fault
                outages.check()
                if not fault:
                    outages.record_with(lambda outage: record_store_outage(store, outage, shift.now()))
            for line in lines:
                line.step(processes[0].latest, shift.now())
                while not fault and Notifier(store, line.route, dict, shift.now).step():
                    pass
        return [json.loads(body)["data"]["subject"] for body, _ in hook.posts[before:]]

    let_pass.journal, let_pass.processes = shift.journal, processes
    return let_pass


def test_routes_hear_of_an_outage_at_their_own_pace_and_of_its_end_and_the_journal_has_it_once(passing, hook):
    assert passing(8, "a restart") + passing(60) == []
    assert passing(15, "database is locked") == [DOWN]
    (alarm,) = json.loads(hook.posts[0][0])["data"]["alarms"]
    assert (alarm["id"], alarm["kind"], "database is locked" in alarm["message"]) == (None, "store_failure", True)
    assert passing(5) + passing(600, "database is locked") == []
    assert passing(300, "database is locked") == [ESCALATED]
    assert passing(2800, "database is locked") == [DOWN]
    assert passing(15) + passing(5) == [f"{ESCALATED} (now over)", f"{DOWN} (now over)"]
    assert passing.journal() == ["raise", "clear"]
    assert passing(15, "disk full") == []
    assert passing(30, "disk full") + passing(15) + passing(60) == [DOWN, f"{DOWN} (now over)"]


def test_a_direct_message_is_tried_again_under_its_id(passing, hook):
    hook.statuses = [500]
    assert [passing(15, "away"), passing(5, "away"), passing(6, "away"), passing(60, "away")] == [
        [DOWN],
        [],
        [DOWN],
        [],
    ]
    assert hook.posts[0][1]["webhook-id"] == hook.posts[1][1]["webhook-id"]


def test_a_process_that_starts_in_the_last_seconds_of_an_outage_says_that_it_is_over(passing):
    assert passing(3, "away") == []
    passing.processes[0].count_however_short()
    assert passing(15) + passing(5) == [f"{DOWN} (now over)"]
