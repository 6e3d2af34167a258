"""The simulator against results that can be worked out by hand."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest

from twin import Series
from twin.simulator import (
    Control,
    Fault,
    Inflow,
    Plant,
    Scenario,
    Sensors,
    Storm,
    Upstream,
    example_station,
    simulate,
)

pytestmark = pytest.mark.slow

IDEAL = Plant(flow_spread=0, ramp_s=0)
EXACT = Sensors(period_s=5, level_noise_m=0, level_step_m=0, noise=0, signals=("level", "flow", "speed"))
AREA_M2 = math.pi * 1.2**2
# So steep that the pump gives 30 L/s whatever the level.
STEEP = ((0.0, 1e6), (0.03, 22.0))


def steady(lps):
    return Inflow(mean_m3_s=lps / 1000, daily_swing=0, variation=0)


def cycle_s(truth):
    return (truth.runs[-1].start - truth.runs[1].start).total_seconds() / (len(truth.runs) - 2)


@pytest.mark.parametrize("inflow_lps", [3, 15, 24])
def test_cycle_time_is_fill_plus_run(inflow_lps):
    truth = simulate(example_station(curve=STEEP), Scenario(days=1, plant=IDEAL, inflow=steady(inflow_lps))).truth
    litres = 900 * AREA_M2
    assert cycle_s(truth) == pytest.approx(litres / inflow_lps + litres / (30 - inflow_lps), rel=1e-4)


def test_a_ramp_costs_half_its_length_in_pumping():
    scenario = Scenario(days=1, plant=Plant(flow_spread=0, ramp_s=10), inflow=steady(10))
    run = simulate(example_station(curve=STEEP), scenario).truth.runs[3]
    assert (run.end - run.start).total_seconds() == pytest.approx((900 * AREA_M2 + 30 * 5) / 20, rel=1e-4)
    assert run.flow_lps == pytest.approx(30, rel=1e-4)


def test_a_benched_well_holds_the_volume_of_its_shape():
    station = example_station(curve=STEEP, areas=((0.6, 1.0), (1.1, 4.0), (4.0, 4.0)))
    truth = simulate(station, Scenario(days=1, plant=IDEAL, inflow=steady(10))).truth
    litres = 1000 * (0.5 * 2.5 + 0.4 * 4)
    assert cycle_s(truth) == pytest.approx(litres / 10 + litres / 20, rel=1e-4)


@pytest.mark.parametrize(("inflow_lps", "pumps"), [(8, 1), (60, 2)])
def test_flow_lies_where_pump_and_system_curves_meet_at_each_level(inflow_lps, pumps):
    station = example_station(curve=((0.0, 30.0), (0.03, 22.0)))
    sensors = replace(EXACT, jitter_s=4.99)  # or the scans would favour the beginnings of the solver's steps
    readings = simulate(station, Scenario(days=0.2, plant=IDEAL, inflow=steady(inflow_lps), sensors=sensors)).readings
    on = (readings["p1.speed"].value + readings["p2.speed"].value) == 100 * pumps
    flow, level_m = readings["flow"].value[on] / 1000, readings["level"].value[on]
    friction_m = 10.7 * 1200 * (flow / 130) ** 1.852 / 0.18**4.87
    fittings_m = 6 * (flow / (math.pi * 0.09**2)) ** 2 / (2 * 9.81)
    surplus_m = 30 - 8 * (flow / pumps / 0.03) ** 2 - (12 + 1.05 - level_m + friction_m + fittings_m)
    assert np.ptp(level_m) > 0.8
    assert abs(surplus_m.mean()) < 0.01
    assert np.abs(surplus_m).max() < 0.1


def test_pumps_are_a_few_percent_off_their_drawings_unless_told():
    def flows(**plant):
        day = simulate(example_station(curve=STEEP), Scenario(days=1, plant=Plant(**plant))).truth.days[0]
        return [pump.flow_lps for pump in day.pumps.values()]

    assert all(0.001 < abs(flow / 30 - 1) <= 0.04 for flow in flows())
    assert flows(flow_factors={"p1": 0.7, "p2": 1.1}) == pytest.approx([21, 33], rel=1e-3)


def test_the_sewer_stores_water_above_the_inlet_and_the_rest_spills():
    scenario = Scenario(days=1, inflow=steady(2), sensors=EXACT, faults=(Fault("power_outage"),))
    simulation = simulate(example_station(), scenario)
    held_m3 = AREA_M2 * ((3.7 - 1.05) + 1.5 * (3.7 - 1.85))
    assert simulation.truth.days[0].spill_m3 == pytest.approx(172.8 - held_m3)
    time_s, level_m = simulation.readings["level"]
    assert level_m.max() == pytest.approx(3.7)
    assert time_s[level_m > 3.7 - 1e-9][0] - time_s[0] == pytest.approx(held_m3 / 0.002, abs=5)


def test_retention_is_the_main_over_the_inflow_when_the_main_holds_whole_cycles():
    cycle_m3 = 0.9 * AREA_M2 * 30 / 20
    station = example_station(curve=STEEP, length_m=5 * cycle_m3 / (math.pi * 0.09**2))
    first, second = simulate(station, Scenario(days=2, plant=IDEAL, inflow=steady(10))).truth.days
    assert first.retention_mean_h is None
    assert second.retention_mean_h == pytest.approx(5 * cycle_m3 / 36, rel=1e-3)


def test_the_longest_stay_in_a_short_main_is_one_fill_and_one_passage():
    station = example_station(curve=STEEP, length_m=100)
    day = simulate(station, Scenario(days=2, plant=IDEAL, inflow=steady(10))).truth.days[1]
    assert day.retention_max_h * 3600 == pytest.approx(90 * AREA_M2 + 100 * math.pi * 0.09**2 / 0.03, rel=1e-3)


def test_variable_speed_holds_the_level_by_day_and_draws_down_at_night():
    station = example_station(variable_speed=True, design_inflow_m3_s=0.015)
    readings = simulate(station, Scenario(days=1, inflow=Inflow(variation=0), sensors=EXACT)).readings
    hour = (readings["level"].time_s % 86400) / 3600
    speed = readings["p1.speed"].value + readings["p2.speed"].value
    by_day, at_night = (hour > 10) & (hour < 20), (hour > 2) & (hour < 5)
    assert readings["level"].value[by_day] == pytest.approx(1.05, abs=0.03)
    assert 70 < speed[by_day].min() < speed[by_day].max() < 95
    assert np.ptp(readings["level"].value[at_night]) > 0.85


def eventful(days, seed=3):
    return Scenario(
        days=days,
        seed=seed,
        inflow=Inflow(storms=(Storm(start_day=1.2, peak=9),), upstream=Upstream(), infiltration_m3_s_per_day=1e-4),
        control=Control(random_start_m=0.2, pump_down_hour=3, exercise_days=1),
        sensors=Sensors(jitter_s=4, lost_echo_share=0.01, gaps=((0.3, 0.4),), deadband_m=0.02, hours_reset_day=2.5),
        faults=(
            Fault("check_valve_leak", pump="p1", start_day=0.5),
            Fault("capacity_loss", pump="p2", start_day=1),
            Fault("power_outage", start_day=2, end_day=2.1),
        ),
    )


@pytest.mark.parametrize("variable_speed", [False, True])
@pytest.mark.parametrize("pump_count", [2, 3])
def test_every_day_balances(pump_count, variable_speed):
    station = example_station(pump_count=pump_count, variable_speed=variable_speed)
    days = simulate(station, eventful(3.5)).truth.days
    assert sum(day.spill_m3 for day in days) > 10
    for day in days:
        assert day.inflow_m3 == pytest.approx(day.pumped_m3 + day.spill_m3 + day.stored_m3, abs=1e-6)


@pytest.mark.parametrize("variable_speed", [False, True])
def test_a_longer_scenario_extends_the_same_history(variable_speed):
    station = example_station(variable_speed=variable_speed)
    short, long = simulate(station, eventful(2.71)), simulate(station, eventful(6))
    for signal, (time_s, value) in short.readings.items():
        assert np.array_equal(long.readings[signal].time_s[: time_s.size], time_s)
        assert np.array_equal(long.readings[signal].value[: value.size], value)
    assert long.truth.days[:2] == short.truth.days[:2]
    assert simulate(station, eventful(2.71, seed=4)).truth.days[0] != short.truth.days[0]


@pytest.mark.parametrize("upstream", [None, Upstream(share=0.6)])
def test_dry_inflow_averages_the_design_inflow(upstream):
    days = simulate(example_station(), Scenario(days=14, inflow=Inflow(upstream=upstream))).truth.days
    assert np.mean([day.inflow_m3 for day in days]) == pytest.approx(691.2, rel=0.03)


def test_a_storm_and_infiltration_add_their_volumes():
    def volume_m3(**more):
        inflow = Inflow(daily_swing=0, variation=0, **more)
        return sum(day.inflow_m3 for day in simulate(example_station(), Scenario(days=2, inflow=inflow)).truth.days)

    storm_m3 = 3 * 0.008 * 7200 * math.e**2 / 4
    assert volume_m3(storms=(Storm(start_day=0.5),)) - volume_m3() == pytest.approx(storm_m3, rel=1e-3)
    assert volume_m3(infiltration_m3_s_per_day=0.001) - volume_m3() == pytest.approx(172.8, rel=1e-3)


def test_a_given_inflow_is_held_from_each_time_to_the_next():
    start_s = Scenario().start.timestamp()
    series = Series(start_s + np.array([-50.0, 1000.5, 5000.5]), np.array([0.01, 0.0, 0.004]))
    day = simulate(example_station(), Scenario(days=1, inflow=Inflow(series_m3_s=series))).truth.days[0]
    assert day.inflow_m3 == pytest.approx(10.005 + 0.004 * (86400 - 5000.5))


def test_replaying_the_true_inflow_gives_the_same_runs():
    first = simulate(example_station(), Scenario(days=1, inflow=Inflow(upstream=Upstream()))).truth
    again = simulate(example_station(), Scenario(days=1, inflow=Inflow(series_m3_s=first.inflow_m3_s))).truth
    shifts_s = [(a.start - b.start).total_seconds() for a, b in zip(first.runs, again.runs, strict=True)]
    assert np.abs(shifts_s).max() < 0.5


def test_days_are_local_and_the_clocks_change():
    scenario = Scenario(days=3, start=dt.datetime(2025, 3, 29, 12, tzinfo=dt.UTC))
    days = simulate(example_station(timezone="Europe/Berlin"), scenario).truth.days
    assert [(day.date.day, day.hours) for day in days] == [(29, 11), (30, 23), (31, 24), (1, 14)]
