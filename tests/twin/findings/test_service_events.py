"""Logged work pins a new baseline for what was worked on, and for nothing else."""

import pytest

from tests.support.replays import day_of, named, on_day, replayed
from twin import ServiceEvent
from twin.simulator import Fault

SMALLER_PUMP = Fault("blockage", pump="p1", start_day=6, size=0.14, current_change=-0.1)


def baselines(replay, pump):
    return [replay.results.days[day].pumps[pump].baseline_flow_lps for day in (5, -1)]


@pytest.mark.parametrize("kind", ["replaced", "overhauled"])
def test_a_renewed_pump_is_held_to_its_own_flow(kind):
    replay = replayed(days=13, faults=(SMALLER_PUMP,), events=[ServiceEvent(at=on_day(6), kind=kind, pump="p1")])
    assert {kind for kind, _ in named(replay.results)} <= {"below_design_flow"}
    before, after = baselines(replay, "p1")
    assert after / before == pytest.approx(0.86, abs=0.02)
    before, after = baselines(replay, "p2")
    assert after == before


def test_work_on_one_pump_does_not_excuse_the_other():
    replay = replayed(days=13, faults=(SMALLER_PUMP,), events=[ServiceEvent(at=on_day(6), kind="replaced", pump="p2")])
    assert [pump for _, pump in named(replay.results)] == ["p1"]
    before, after = baselines(replay, "p1")
    assert after == before


def test_a_clearing_that_did_not_work_leaves_the_blockage_open():
    events = [ServiceEvent(at=on_day(7), kind="cleared", pump="p1")]
    replay = replayed(days=12, faults=(Fault("blockage", pump="p1", start_day=6),), events=events)
    assert [(each.kind, each.pump) for each in replay.results.findings if not each.cleared_at] == [("blockage", "p1")]
    before, after = baselines(replay, "p1")
    assert after == before


def test_a_new_main_that_carries_more_has_not_burst():
    gain = Fault("force_main_burst", start_day=6, size=0.2)
    replay = replayed(days=12, faults=(gain,), events=[ServiceEvent(at=on_day(6), kind="replaced")])
    assert named(replay.results) == []
    for pump in ("p1", "p2"):
        before, after = baselines(replay, pump)
        assert after / before == pytest.approx(1.2, abs=0.03)


def test_an_overhaul_clears_the_wear_finding():
    wear = Fault("capacity_loss", pump="p1", start_day=4, end_day=16, growth_days=10)
    events = [ServiceEvent(at=on_day(16), kind="overhauled", pump="p1")]
    results = replayed(days=19, faults=(wear,), events=events).results
    assert named(results) == [("capacity_loss", "p1")]
    assert 16 <= day_of(results.findings[0].cleared_at) <= 17
