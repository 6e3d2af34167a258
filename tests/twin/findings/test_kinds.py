import dataclasses
import datetime as dt

from twin import Day, Finding, PumpDay
from twin.kinds import KINDS, ROUTINE_SERVICE, Group, Kind, chart_of, in_words, kinds_in, row_of


def finding(kind, severity="warning", **fields):
    raised_at = dt.datetime(2026, 1, 1, tzinfo=dt.UTC)
    return Finding(kind=kind, pump=None, severity=severity, raised_at=raised_at, message="", **fields)


def test_every_kind_has_a_row_that_sends_it_to_somebody():
    assert list(KINDS) == list(Kind)
    assert all(row.alarm_from or row.task for row in KINDS.values())


def test_no_two_kinds_share_a_label_and_no_two_tasks_a_rank():
    assert len({row.label for row in KINDS.values()}) == len(KINDS)
    ranks = [ROUTINE_SERVICE.rank, *(row.task.rank for row in KINDS.values() if row.task)]
    assert len(set(ranks)) == len(ranks)


def test_a_kind_is_about_a_daily_figure_that_its_subject_has():
    for row in KINDS.values():
        names = [each.name for each in dataclasses.fields(PumpDay if row.subject == "pump" else Day)]
        assert row.figure in (None, *names)


def test_groups_are_found_by_plain_strings():
    assert kinds_in(Group.GAS, Group.HIGH_WATER) == {"high_h2s", "sulfide_risk", "high_level", "overflow"}
    assert in_words("high_h2s") == "high H2S"


def test_a_kind_that_the_table_lacks_is_still_named_and_still_an_alarm():
    row = row_of("broker_outage")
    assert (row.label, row.alarm_from) == ("Broker outage", "warning")


def test_the_chart_follows_how_the_finding_was_made():
    assert chart_of(finding("force_main_restriction")).section == "runs"
    assert chart_of(finding("force_main_restriction", "info")).section == "flow"
    assert chart_of(finding("infiltration", unit="L/s")).figure == "night"
    assert chart_of(finding("infiltration", unit="m3")).figure == "inflow"
    assert chart_of(finding("check_valve_leak")).hours == 12
    assert chart_of(finding("check_valve_leak", evidence={"steady": 1.0})).hours == 2
