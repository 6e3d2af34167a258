"""A float station's log of starts and stops, with events lost, stamps rounded, or one pump's tag left out."""

import datetime as dt

import numpy as np
import pytest

import twin
from tests.support.replays import START, named, unexplained, until
from tests.support.tiny import series, window_of
from twin._runs.switching import find_runs
from twin._signals.reporting import observe_reporting

T0 = START.timestamp()
BAND_M3, FLOW_M3_S = 2.4, 0.02
STATION = twin.Station(
    id="floats",
    wet_well=twin.WetWell(areas=((0.0, 3.0), (3.0, 3.0)), stop_level_m=0.6, start_level_m=1.4),
    pumps=(twin.Pump(id="p1"), twin.Pump(id="p2")),
)


def log(days=5, dead_from_day=np.inf, pumps=("p1", "p2"), mean_inflow=0.003):
    """(seconds, pump, state) of pumps that take turns. A dead p2 runs until the lag float calls p1."""
    events, at_s, turn, random = [], 0.0, 0, np.random.default_rng(1)
    while at_s < days * 86_400 - 3600:
        inflow = mean_inflow * (1 + 0.5 * np.sin(at_s / 86_400 * 2 * np.pi)) * random.normal(1, 0.03)
        at_s += BAND_M3 / inflow
        on, volume_m3, turn = [pumps[turn % len(pumps)]], BAND_M3, turn + 1
        events.append((round(at_s), on[0], 1))
        if on == ["p2"] and at_s > dead_from_day * 86_400:
            at_s, volume_m3, on = at_s + 0.9 / inflow, BAND_M3 + 0.9, ["p2", "p1"]
            events.append((round(at_s), "p1", 1))
        at_s += 3 + volume_m3 / (FLOW_M3_S - inflow)
        events += [(round(at_s), pump, 0) for pump in on]
    return events


def signals(events, from_s=0.0):
    by_pump = {pump: [(from_s + at_s, on) for at_s, of, on in sorted(events) if of == pump] for _, pump, _ in events}
    return {f"{pump}.running": series(*zip(*rows, strict=True)) for pump, rows in by_pump.items()}


def analyzed(events):
    return twin.analyze(STATION, twin.Readings(signals(events, T0)))


def flows(results):
    return [row.flow_lps for day in results.days for row in day.pumps.values()]


def without(events, *rows):
    return [event for row, event in enumerate(events) if row not in rows]


def unseen(events):
    window = window_of(signals(events))
    reporting = observe_reporting(STATION, window.signals, window.heard_s)
    return find_runs(STATION, window, None, reporting).blind_s.tolist()


def test_a_lost_stop_hides_the_time_until_the_pump_starts_again():
    events = log(days=1)
    assert unseen(without(events, 41)) == [[events[40][0] + 1, events[44][0] - 10]]


def test_a_lost_start_hides_the_time_since_the_last_switch():
    events = log(days=1)
    assert unseen(without(events, 40)) == [[events[39][0] + 1, events[41][0]]]


def test_a_stop_and_the_next_start_both_lost_hide_the_run_that_they_seem_to_make():
    events = log(days=1)
    assert unseen(without(events, 41, 44)) == [[events[40][0] + 1, events[45][0]]]


def test_a_lag_pump_with_its_own_stop_level_in_a_storm_hides_nothing():
    events = log(days=1)[:40]
    storm = [(100, "p1", 1), (700, "p2", 1), (820, "p2", 0), (1500, "p1", 0)]
    assert unseen(events + [(events[-1][0] + at_s, pump, on) for at_s, pump, on in storm]) == []


def test_a_pump_that_stays_on_while_the_other_cycles_hides_nothing():
    assert unseen(without(log(days=1), 41, 44, 45, 48)) == []


def beats(events, pump, times_s):
    own = [(at_s, on) for at_s, of, on in events if of == pump]
    return [(at_s, pump, [0, *(on for since_s, on in own if since_s <= at_s)][-1]) for at_s in times_s]


def test_a_heartbeat_or_a_message_sent_twice_hides_nothing():
    events = log(days=1)
    together = [beat for pump in ("p1", "p2") for beat in beats(events, pump, [30_000])]
    often = beats(events, "p1", range(7, 80_000, 600))
    by_clock = beats(events, "p1", range(7, 80_000, 14_400))[1:]
    stops_s = [at_s for at_s, pump, _ in events if pump == "p1"]
    quiet_s = [at_s + 3000 for at_s, wait_s in zip(stops_s, np.diff(stops_s), strict=False) if wait_s > 3000]
    assert 2 <= len(quiet_s) < 10
    for repeats in (together, often, beats(events, "p1", quiet_s), [(events[40][0] + 1, *events[40][1:])]):
        assert unseen(events + repeats) == []
    # The first beat has none before it to show its period.
    assert len(unseen(events + by_clock)) == 1


def test_lost_events_raise_nothing_and_leave_the_flows_right():
    events = log()
    # Also a stop and the same pump's next start, which leave no state repeated.
    results = analyzed(without(events, *range(30, len(events), 47), 601, 604))
    assert named(results) == []
    assert flows(results) == pytest.approx([20] * 10, rel=0.02)
    assert all(0.85 < day.coverage < 0.99 for day in results.days)
    assert unexplained(results) == set()


def test_a_dead_pump_is_named_in_a_lossy_log_from_no_later_data():
    events = log(dead_from_day=4.3)
    readings = twin.Readings(signals(without(events, *range(30, len(events), 47)), T0))
    (found,) = twin.analyze(STATION, readings).findings
    assert (found.kind, found.pump) == ("no_flow", "p2")
    assert dt.timedelta(0) < found.raised_at - (START + dt.timedelta(days=4.3)) < dt.timedelta(minutes=90)
    (live,) = twin.analyze(STATION, until(readings, found.raised_at.timestamp() + 1)).findings
    assert live.raised_at == found.raised_at


def test_stamps_to_the_minute_raise_nothing():
    events = [(at_s // 60 * 60, pump, on) for at_s, pump, on in log(days=10, mean_inflow=0.00655)]
    window = window_of(signals(events[:100]))
    assert observe_reporting(STATION, window.signals, window.heard_s).event_doubt_s == 60
    results = analyzed(events)
    assert named(results) == []
    assert flows(results) == pytest.approx([20] * 20, rel=0.08)


def test_with_one_pumps_tag_missing_no_fill_is_believed():
    results = analyzed([event for event in log() if event[1] == "p1"])
    day = results.days[2]
    assert named(results) == []
    assert (day.pumps["p1"].flow_lps, day.inflow_m3, day.fill_min) == (None, None, None)
    assert all("needs p2." in why for why in (day.pumps["p1"].unknown["flow_lps"], day.unknown["fill_min"]))
    assert day.pumps["p1"].starts > 40


def test_a_standby_that_once_said_it_was_off_hides_nothing():
    results = analyzed([(0, "p2", 0), *log(pumps=("p1",))])
    assert [day.pumps["p1"].flow_lps for day in results.days] == pytest.approx([20] * 5, rel=0.02)
