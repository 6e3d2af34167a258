"""Stuck counters, mistyped readings and contacts between rounds, on counters that can be worked by hand.

2 m³ fills in 400 s and is pumped out in 100 s, by two pumps in turn: 432 m³ a day at 25 L/s.
"""

from dataclasses import replace

import numpy as np
import pytest

from twin import Pump, Readings, Station, WetWell, analyze, replay

pytestmark = pytest.mark.slow

MIDNIGHT_S, DAY_S, HOUR_S = 1_772_668_800.0, 86_400, 3600
WELL = WetWell(area_m2=4.0, stop_level_m=1.0, start_level_m=1.5)
STATION = Station(id="s", pumps=tuple(Pump(id=name, design_flow_m3_s=0.025) for name in ("p1", "p2")), wet_well=WELL)
ODD = 6  # the round at which a fault begins


def counters(every_s=DAY_S, days=11, names=("run_hours", "starts")):
    time_s = np.arange(9.0 * HOUR_S, days * DAY_S, every_s)
    signals = {}
    for pump, first_s in (("p1", 397), ("p2", 897)):
        runs, since_s = np.divmod(time_s - first_s, 1000)
        values = {"run_hours": 4000 + (103 * runs + np.minimum(since_s, 103)) // 360 / 10, "starts": 50_000 + runs}
        signals |= {f"{pump}.{name}": (MIDNIGHT_S + time_s, values[name]) for name in names}
    return signals


def results_of(signals):
    """Also holds the live results to those of a replay: resuming from any checkpoint gives the same steps."""
    record = Readings(signals)
    steps = list(replay(STATION, record))
    for at, step in list(enumerate(steps))[-6::2]:
        if step.checkpoint:
            assert list(replay(STATION, record, after=step.checkpoint)) == steps[at + 1 :]
    return analyze(STATION, record)


def until(signals, last_s):
    return {name: (time_s[time_s <= last_s], value[time_s <= last_s]) for name, (time_s, value) in signals.items()}


def found(results):
    return [(each.kind, each.pump) for each in results.findings]


@pytest.mark.parametrize(("every_s", "days", "row"), [(DAY_S, 11, ODD), (900, 4, 200)], ids=["rounds", "polls"])
@pytest.mark.parametrize(
    ("stuck", "other", "words"), [("run_hours", "starts", "hour meter"), ("starts", "run_hours", "start counter")]
)
def test_a_stuck_counter_is_named_and_gives_no_flow(every_s, days, row, stuck, other, words):
    signals = counters(every_s, days)
    value = signals[f"p2.{stuck}"][1]
    value[row:] = value[row]
    results = results_of(signals)
    assert found(results) == [("run_hours_mismatch", "p2")]
    assert results.findings[0].message.startswith(f"p2's {words} has not moved")
    day = results.days[-1 if every_s < DAY_S else -2]
    p1, p2 = day.pumps.values()
    assert (day.inflow_m3, p1.flow_lps, p2.flow_lps, getattr(p2, stuck)) == (None,) * 4
    assert getattr(p2, other) == pytest.approx(getattr(p1, other), rel=0.05)
    assert p1.run_hours == pytest.approx(2.47, abs=0.15)
    for reason in (day.unknown["inflow_m3"], p2.unknown["flow_lps"], results.status.not_watched["blockage"]):
        assert f"p2.{stuck} stands still" in reason


def test_the_finding_clears_when_the_counter_moves_again():
    signals = counters()
    value = signals["p2.starts"][1]
    value[ODD:] -= np.minimum(value[ODD:], value[ODD + 2]) - value[ODD]
    results = results_of(signals)
    assert results.findings[0].cleared_at.timestamp() == signals["p2.starts"][0][ODD + 3]
    assert "blockage" not in results.status.not_watched


@pytest.mark.parametrize(
    ("name", "slip", "bridged"),
    [
        *[("p1.run_hours", slip, True) for slip in (9, 900, -9, -2, -3600)],
        *[("p1.run_hours", slip, False) for slip in (2, 3, -1)],
        ("p1.starts", -90, True),
        ("p1.starts", 50, False),
    ],
)
def test_a_mistyped_reading_is_named_and_not_believed(name, slip, bridged):
    signals = counters()
    signals[name][1][ODD] += slip
    results = results_of(signals)
    (finding,) = (each for each in results.findings if each.kind == "run_hours_mismatch")
    assert (finding.pump, finding.observed) == ("p1", pytest.approx(signals[name][1][ODD]))
    assert all(each.cleared_at for each in results.findings)
    for day in results.days[1:-1]:
        if day.inflow_m3 is None:
            assert not bridged
            assert "looks mistyped" in day.unknown["inflow_m3"]
        else:
            assert (day.inflow_m3, day.pumps["p1"].flow_lps) == pytest.approx((432, 25), rel=0.08)
    live = analyze(STATION, Readings(until(signals, finding.raised_at.timestamp())))
    assert [each.raised_at for each in live.findings] == [each.raised_at for each in results.findings]


def test_a_lead_that_changes_daily_is_no_mistyped_reading():
    hours = {"p1": [1.7, 4.6, 1.4, 5.2, 4.6, 8.4, 1.0, 5.5, 1.6], "p2": [5.0, 1.3, 4.9, 1.3, 8.1, 3.9, 4.7, 1.4, 5.2]}
    time_s = MIDNIGHT_S + 9 * HOUR_S + DAY_S * np.arange(10)
    signals = {f"{pump}.run_hours": (time_s, np.cumsum([8000, *each]).round(1)) for pump, each in hours.items()}
    assert not results_of(signals).findings


def test_a_reset_is_no_mistyped_reading():
    signals = counters()
    for name in ("p2.run_hours", "p2.starts"):
        signals[name][1][ODD:] -= signals[name][1][ODD]
    assert not results_of(signals).findings


@pytest.mark.parametrize("longer", [1.7, 4])
def test_longer_runs_that_last_are_a_blockage(longer):
    signals = counters()
    for name, (_, value) in signals.items():
        pace = 1000 / (900 + 100 * longer) * (longer if name == "p2.run_hours" else 1)
        value[ODD:] = np.round(value[ODD] + pace * (value[ODD:] - value[ODD]), int("hours" in name))
    assert ("blockage", "p2") in [
        (each.kind, each.pump) for each in results_of(signals).findings if not each.cleared_at
    ]


def test_a_jump_that_was_a_slip_clears_at_the_next_round():
    signals = counters(names=["run_hours"])
    signals["p1.run_hours"][1][ODD] += 2
    jump, slip = results_of(signals).findings
    assert (jump.kind, jump.pump, jump.cleared_at) == ("run_time_jump", "p1", slip.raised_at)


def test_hours_that_double_and_stay_there_point_to_a_dead_pump():
    signals = counters(names=["run_hours"])
    for name, times in (("p1.run_hours", 2.0), ("p2.run_hours", 2.3)):
        hours = signals[name][1]
        hours[ODD:] = np.round(hours[ODD] + times * (hours[ODD:] - hours[ODD]), 1)
    results = results_of(signals)
    assert found(results) == [("run_time_jump", None)]
    assert results.findings[0].raised_at.timestamp() <= signals["p1.run_hours"][0][ODD + 3]
    assert "moves nothing" in results.findings[0].message
    assert results.status.not_watched["blockage"].endswith("needs p1.starts and p2.starts")


@pytest.mark.parametrize("every_s", [DAY_S, 3 * DAY_S])
@pytest.mark.parametrize(
    "hours", [[-100.5, -60, -30], [43], np.arange(-200, 50, 0.5)], ids=["between", "after", "heartbeat"]
)
def test_contacts_change_nothing_at_a_station_on_rounds(every_s, hours):
    signals = counters(every_s)
    time_s = signals["p1.starts"][0][-1] + HOUR_S * np.array(hours)
    plain, dialled = results_of(signals), results_of(signals | {"high_float": (time_s, 0 * time_s)})
    last = len(plain.days) - 1
    assert dialled.days[:last] == plain.days[:last]
    # A later contact closes the last day, which then counts towards the pumps' baselines.
    assert replace(dialled.days[last], pumps={}) == replace(plain.days[last], pumps={})
    assert dialled.days[last].pumps["p1"].flow_lps == plain.days[last].pumps["p1"].flow_lps
    assert not any(day.coverage for day in dialled.days[len(plain.days) :])
    assert dialled.findings == plain.findings
    plain.status.not_watched.pop("high_level")
    for name in ("telemetry", "not_watched", "silent_at", "unknown"):
        assert getattr(dialled.status, name) == getattr(plain.status, name)


def test_a_contact_after_the_last_round_is_an_alarm_at_once():
    signals = counters()
    at_s = signals["p1.starts"][0][-1] + 43 * HOUR_S
    (finding,) = results_of(signals | {"power_fail": ([at_s, at_s + 1800], [1, 1])}).findings
    assert (finding.kind, finding.cleared_at) == ("power_failure", None)


def test_missed_rounds_are_not_put_down_to_a_modem():
    signals = {
        name: tuple(np.delete(each, slice(5, 15)) for each in series) for name, series in counters(days=18).items()
    }
    (finding,) = results_of(signals).findings
    assert "a round was missed" in finding.message
