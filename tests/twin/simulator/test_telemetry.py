"""Slow and partial telemetry, and the controller's contacts, against what really happened."""

import datetime as dt
from dataclasses import replace
from typing import get_args
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from twin._model.signals import signal_units
from twin.simulator import (
    TELEMETRY,
    Control,
    Fault,
    Plant,
    Rags,
    Round,
    Scenario,
    Sensors,
    SharedMain,
    Visit,
    example_station,
    simulate,
)
from twin.simulator._telemetry import Signal

START_S = Scenario().start.timestamp()
PHASES = ("current_l1", "current_l2", "current_l3")


def run(sensors, days=1, station=None, **scenario):
    return simulate(station or example_station(), Scenario(days=days, sensors=sensors, **scenario))


def changes_s(series):
    return series.time_s[1:][np.diff(series.value) != 0] - START_S


def test_every_signal_is_one_that_the_twin_takes():
    assert set(run(Sensors(signals=get_args(Signal)), 0.1).readings) <= set(signal_units(example_station()))


@pytest.mark.parametrize("name", TELEMETRY)
def test_more_days_only_extend_the_record(name):
    habits = {
        "plant": Plant(rags=Rags(), shared_main=SharedMain(minutes=30)),
        "control": Control(visits=(Visit(day=0.4),)),
    }
    short, long = (run(TELEMETRY[name], days, **habits).readings for days in (1.5, 2.5))
    assert short.keys() == long.keys() != set()
    for signal, series in short.items():
        assert np.array_equal(series, np.array(long[signal])[:, : series.time_s.size]), signal


def test_floats_send_each_switch_within_a_second_repeat_hourly_and_are_silent_in_a_gap():
    simulation = run(TELEMETRY["floats"])
    assert set(simulation.readings) == {"p1.running", "p2.running"}
    series = simulation.readings["p1.running"]
    true_s = [
        at.timestamp() for each in simulation.truth.runs if each.pump == "p1" for at in (each.start, each.end) if at
    ]
    assert changes_s(series) == pytest.approx(np.array(true_s) - START_S + 0.5, abs=0.501)
    assert np.diff(series.time_s).max() <= 3600
    days = (run(replace(TELEMETRY["floats"], gaps=((0.3, 0.6),))).readings["p1.running"].time_s - START_S) / 86_400
    assert not ((days >= 0.3) & (days < 0.6)).any()


def test_a_counter_has_every_start_that_the_polls_miss():
    simulation = run(TELEMETRY["poll15"])
    time_s, count = simulation.readings["p2.starts"]
    starts_s = [each.start.timestamp() for each in simulation.truth.runs if each.pump == "p2"]
    assert np.array_equal(count - count[0], np.searchsorted(starts_s, time_s))


def test_rounds_are_made_on_local_mornings_and_may_skip_weekends_or_the_time():
    def rounds(name):
        series = run(TELEMETRY[name], 8, example_station(timezone="America/Chicago")).readings["p1.run_hours"]
        return [dt.datetime.fromtimestamp(at_s, ZoneInfo("America/Chicago")) for at_s in series.time_s], series.value

    (times, hours), (dates, dated_hours) = rounds("daily"), rounds("daily_dates")
    assert len({at.time() for at in times}) == 8
    assert all(dt.time(7, 30) <= at.time() <= dt.time(10, 30) for at in times)
    assert rounds("weekdays")[0] == [at for at in times if at.weekday() < 5]
    assert dates == [at.replace(hour=0, minute=0, second=0) for at in times]
    assert np.array_equal(hours, dated_hours)


def test_the_totaliser_and_the_volumes_add_up_to_what_was_pumped():
    simulation = run(Sensors(signals=("flow_total", "volume"), round=Round(hour=0, spread_h=0)), 3.1)
    pumped_m3 = [day.pumped_m3 for day in simulation.truth.days[:3]]
    assert np.diff(simulation.readings["flow_total"].value) == pytest.approx(pumped_m3, abs=0.11)
    assert simulation.readings["volume"].value == pytest.approx(pumped_m3, abs=0.11)
    assert simulation.readings["volume"].time_s[0] == START_S + 86_400


def test_the_total_current_is_the_sum_of_the_pumps():
    each, total = run(Sensors()).readings, run(TELEMETRY["total_current"]).readings
    assert set(total) == {"level", "current"}
    assert total["current"].value == pytest.approx(each["p1.current"].value + each["p2.current"].value)


@pytest.mark.parametrize(
    ("kind", "pump", "expected_s", "idle"),
    [
        ("power_outage", None, {"power_fail": [21_600, 43_200]}, {"p1", "p2"}),
        ("on_generator", None, {"power_fail": [21_600, 43_200], "generator_running": [21_645, 43_200]}, set()),
        ("tripped", "p2", {"p2.tripped": [21_600, 43_200]}, {"p2"}),
        ("switched_off", "p1", {"p1.auto": [21_600, 43_200]}, {"p1"}),
        ("seal_leak", "p1", {"p1.seal_leak": [21_600, 43_200]}, set()),
    ],
)
def test_a_fault_moves_its_own_contacts_and_no_others(kind, pump, expected_s, idle):
    sensors = replace(TELEMETRY["floats"], signals=("power_fail", "generator_running", "tripped", "auto", "seal_leak"))
    simulation = run(sensors, faults=(Fault(kind, pump=pump, start_day=0.25, end_day=0.5),))
    for signal, series in simulation.readings.items():
        assert series.value[0] == signal.endswith("auto")
        assert changes_s(series).tolist() == expected_s.get(signal, [])
    assert {"p1", "p2"} - {each.pump for each in simulation.truth.runs if 6 <= each.start.hour < 12} == idle


def test_the_high_float_and_the_overflow_switch_follow_the_true_level():
    sensors = Sensors(
        signals=("level", "high_float", "overflow_switch"), period_s=5, level_noise_m=0, on_switching=True
    )
    cut = Fault("power_outage", start_day=0.3, end_day=0.4)
    readings = run(sensors, faults=(cut,)).readings
    for signal, level_m in (("high_float", 2.1), ("overflow_switch", 3.7)):
        assert np.interp(START_S + changes_s(readings[signal]), *readings["level"]) == pytest.approx(
            [level_m] * 2, abs=0.01
        )
    frozen = run(sensors, faults=(cut, Fault("level_frozen", start_day=0.2))).readings
    assert np.array_equal(frozen["high_float"], readings["high_float"])
    stuck = run(sensors, faults=(Fault("high_float_stuck", start_day=0.5),)).readings
    assert changes_s(stuck["high_float"]).tolist() == [43_200]


@pytest.mark.parametrize(
    ("kind", "shares"), [("phase_imbalance", [0.85, 1.075, 1.075]), ("lost_phase", [0, 1.732, 1.732])]
)
def test_phases_are_balanced_until_a_fault(kind, shares):
    readings = run(Sensors(signals=("current", *PHASES)), faults=(Fault(kind, pump="p1", start_day=0.5),)).readings
    time_s, current_a = readings["p1.current"]
    for late, expected in ((False, [1, 1, 1]), (True, shares)):
        on = (current_a > 0) & ((time_s >= START_S + 43_200) == late)
        found = sorted(np.mean(readings[f"p1.{phase}"].value[on] / current_a[on]) for phase in PHASES)
        assert found == pytest.approx(expected, rel=0.025)
