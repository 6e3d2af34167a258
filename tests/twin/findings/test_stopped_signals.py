"""One signal stops while the others go on, on made-up readings. Times are in minutes from a midnight."""

import numpy as np
import pytest

import twin
from tests.support.replays import named, on_day, replayed, until
from tests.twin.findings.test_controller import BARE, DAY, T0, WELL, findings, polled, record, spans
from twin.simulator import Sensors

KINDS = ("level_sensor_fault", "signal_lost")


def steady(every, end, value=0.0):
    return polled(every, end, (0, value))


def without(signal, start, end=np.inf):
    at, value = signal
    kept = (at <= start) | (at >= end)
    return at[kept], value[kept]


def minute(at):
    return (at - T0).total_seconds() / 60


@pytest.mark.parametrize(("every", "raised"), [(1 / 6, 15), (1, 15), (2, 20)])
def test_the_level_stops_during_a_high_level(every, raised):
    level = without(polled(every, 10, (0, 2.0), (10, 2.5)), 10)
    results = twin.analyze(WELL, record({"level": level, "p1.current": without(steady(every, 26, 12.0), 26)}))
    high, fault = results.findings
    assert (fault.kind, fault.severity, minute(fault.raised_at)) == ("level_sensor_fault", "critical", raised)
    assert "stopped coming at" in fault.message
    assert (high.kind, high.cleared_at) == ("high_level", None)
    assert high.message.startswith("The level was 2.50 m when last read")
    status = results.status
    assert (status.level_m, status.inflow_lps, status.stopped, minute(status.level_at)) == (None, None, ["level"], 10)
    assert {name: minute(at) for name, at in status.last_readings.items()} == {"level": 10, "p1.current": 26}
    assert "high_level" in status.not_watched


@pytest.mark.parametrize("stop", [100, DAY - 2, DAY + 100])
def test_it_is_raised_as_it_would_have_been_live_and_clears_with_the_next_reading(stop):
    end = 2 * DAY + 200
    signals = {
        "level": without(polled(1, end, (0, 0.7), (end, 1.4)), stop, 2 * DAY + 100),
        "p1.current": steady(1, end),
    }
    assert spans(WELL, signals, *KINDS) == [("level_sensor_fault", None, stop + 5, 2 * DAY + 100)]
    for at, expected in ((stop + 4, []), (stop + 5, [("level_sensor_fault", None)])):
        assert named(twin.analyze(WELL, until(record(signals), T0.timestamp() + 60 * at + 1))) == expected


@pytest.mark.parametrize(
    ("signal", "value", "kind"),
    [
        ("p1.current", 0, "overcurrent"),
        ("p1.current", 12, "long_run"),
        ("power_fail", 0, "power_failure"),
        ("h2s", 2, "high_h2s"),
    ],
)
def test_another_signal_that_stops_is_named_and_is_not_watched(signal, value, kind):
    results = twin.analyze(BARE, record({signal: steady(1, 20, value), "p2.current": steady(1, 30)}))
    (lost,) = results.findings
    assert (lost.kind, minute(lost.raised_at), signal in lost.message) == ("signal_lost", 25, True)
    assert results.status.not_watched[kind] == f"needs {signal}, which has stopped coming"
    assert results.status.running == []


def test_signals_that_stop_together_are_one_finding_and_count_as_removed_after_a_week():
    signals = {"p1.current": steady(10, 100), "p1.tripped": steady(10, 100), "p2.current": steady(10, 9 * DAY)}
    assert spans(BARE, signals, *KINDS) == [("signal_lost", None, 150, 7 * DAY + 100)]
    assert "p1.current, p1.tripped at" in findings(BARE, signals, *KINDS)[0].message
    assert twin.analyze(BARE, record(signals)).status.stopped == ["p1.current", "p1.tripped"]


def test_a_pump_whose_signals_stop_is_not_said_to_stand():
    sound, stop_s = replayed(days=3), on_day(1.4).timestamp()
    early = sound.readings.window(-np.inf, stop_s)
    readings = twin.Readings({name: early[name] if "p1." in name else each for name, each in sound.readings.items()})
    assert named(twin.analyze(sound.station, readings)) == [("signal_lost", None)]


def test_a_heartbeat_is_missed_and_a_slow_gas_logger_has_a_day():
    events = np.union1d(np.arange(0, 301, 15), [7, 11, 52, 58, 97, 101, 140, 144, 200, 204])
    running = events, np.isin(events, [7, 52, 97, 140, 200])
    assert spans(BARE, {"p1.running": running, "p2.current": steady(1, 400)}, *KINDS) == [
        ("signal_lost", None, 375, None)
    ]
    gas = {"h2s": steady(5, 100, 2.0), "p2.current": steady(5, 2 * DAY)}
    assert spans(BARE, gas, *KINDS) == [("signal_lost", None, 100 + 25 * 60, None)]


@pytest.mark.parametrize(
    "other",
    [
        {"p1.current": (np.arange(20) / 2, [*(12 + np.arange(19) % 2), 0])},
        {"p1.run_hours": (np.arange(20) * 0.6, np.arange(20) / 100)},
        {"p1.running": (np.arange(20) * 10, np.arange(20) % 2 == 0)},
        {"sulfide": steady(10, 100, 1.0), "rain": steady(1, 100), "temperature": steady(1, 100, 15.0)},
        {"level": polled(60, 600, (0, 0.7), (600, 1.4))},
    ],
    ids=["a current by exception", "an hour meter by exception", "an event log", "from elsewhere", "a slow poll"],
)
def test_a_signal_that_may_rightly_be_quiet_is_not_missed(other):
    assert spans(BARE, {"p2.current": steady(1, 659)} | other, *KINDS) == []


def test_the_whole_stations_silence_is_put_down_to_no_signal():
    currents = without(steady(1 / 6, 200), 60, 120)
    level = without(polled(1, 200, (0, 0.7), (200, 1.4)), 60, 121)
    assert spans(WELL, {"level": level, "p1.current": currents}, *KINDS) == []


@pytest.mark.parametrize("heartbeat_s", [900, 1e9])
def test_a_sound_station_that_reports_by_exception_loses_no_signal(heartbeat_s):
    results = replayed(days=2, sensors=Sensors(deadband_m=0.1, heartbeat_s=heartbeat_s)).results
    assert not {kind for kind, _ in named(results)} & set(KINDS)
