"""Flow, and the figures that follow from it, against the simulator's truth."""

import datetime as dt

import numpy as np
import pytest

import twin
from tests.support.replays import BENCHED, flow_errors, named, pump_days, replayed, unexplained
from twin.simulator import Fault, Inflow, Plant, Sensors, Storm, Upstream, example_station

pytestmark = pytest.mark.slow

METERS = {"signals": ("level", "run_hours"), "period_s": 60}
RECORDS = {
    "10 s": {"sensors": Sensors(period_s=10)},
    "60 s": {"sensors": Sensors(period_s=60)},
    "by exception": {"sensors": Sensors(period_s=10, deadband_m=0.03)},
    "hour meters": {"sensors": Sensors(**METERS)},
    "lost echoes": {"sensors": Sensors(lost_echo_share=0.02)},
    "inrush": {"sensors": Sensors(period_s=5, inrush=8)},
    "idle current": {"sensors": Sensors(idle_current_a=1.5)},
    "jitter": {"sensors": Sensors(jitter_s=5)},
    "meter reset": {"sensors": Sensors(**METERS, hours_at_start_h=900, hours_reset_day=1.5)},
    "meter rollover": {"sensors": Sensors(**METERS, hours_at_start_h=9995, hours_rollover_h=10000)},
    "slow ramp": {"plant": Plant(ramp_s=15)},
    "benched well": {"station": example_station(areas=BENCHED)},
    "low inlet": {"station": example_station(inlet_level_m=1.2)},
    "pulses from upstream": {"inflow": Inflow(upstream=Upstream())},
    "flow meter": {"sensors": Sensors(signals=("level", "current", "flow"))},
}


@pytest.mark.parametrize("name", RECORDS)
def test_flow_starts_and_hours_are_measured(name):
    replay = replayed(days=4, seed=1, **RECORDS[name])
    errors = flow_errors(replay)
    assert errors.size == 8
    assert np.median(errors) < 0.01
    assert errors.max() < 0.03
    for row, true in pump_days(replay):
        assert abs(row.starts - true.starts) <= 1
        assert row.run_hours == pytest.approx(true.run_hours, rel=0.03)
    assert named(replay.results) == []


def test_the_interval_holds_the_truth_and_widens_with_poor_data():
    widths = []
    for sensors in (Sensors(period_s=15), Sensors(period_s=60, level_noise_m=0.02)):
        pairs = pump_days(replayed(days=20, seed=4, sensors=sensors))
        assert np.mean([row.flow_low_lps <= true.flow_lps <= row.flow_high_lps for row, true in pairs]) >= 0.8
        widths.append(np.median([(row.flow_high_lps - row.flow_low_lps) / row.flow_lps for row, _ in pairs]))
    assert widths[0] < widths[1] < 0.1


def test_switching_is_placed_between_samples():
    replay = replayed(days=2, sensors=Sensors(period_s=60))
    true_s = np.array([run.start.timestamp() for run in replay.truth.runs])
    assert np.median([np.abs(true_s - run.start.timestamp()).min() for run in replay.results.runs]) < 6


def test_a_gap_is_left_out_of_the_day():
    replay = replayed(days=3, inflow=Inflow(daily_swing=0, variation=0), sensors=Sensors(gaps=((1.25, 1.75),)))
    day = replay.results.days[1]
    assert day.coverage == pytest.approx(0.5, abs=0.01)
    assert day.inflow_m3 == pytest.approx(0.008 * 43200, rel=0.02)
    assert flow_errors(replay).max() < 0.01


@pytest.mark.parametrize(("date", "hours"), [(dt.date(2026, 3, 29), 23), (dt.date(2026, 10, 25), 25)])
def test_the_day_on_which_the_clocks_change_has_its_own_length(date, hours):
    start = dt.datetime.combine(date - dt.timedelta(days=2), dt.time(), dt.UTC)
    station, inflow = example_station(timezone="Europe/London"), Inflow(daily_swing=0, variation=0)
    results = replayed(station, start=start, days=4, inflow=inflow).results
    day = next(day for day in results.days if day.date == date)
    assert day.coverage == 1
    assert day.inflow_m3 == pytest.approx(0.008 * 3600 * hours, rel=0.01)
    assert named(results) == []


def test_two_pumps_together_move_less_than_their_sum():
    replay = replayed(days=5, inflow=Inflow(storms=(Storm(start_day=3.2, hours=14, peak=3.5),)))
    day, true = replay.results.days[3], replay.truth.days[3]
    assert sum(row.flow_lps * row.run_hours * 3.6 for row in true.pumps.values()) > 1.1 * true.pumped_m3
    assert day.pumped_m3 == pytest.approx(true.pumped_m3, rel=0.03)


def test_variable_speed_is_calibrated_by_its_drawdowns():
    station = example_station(variable_speed=True, design_inflow_m3_s=0.014)
    sensors, plant = Sensors(signals=("level", "current", "speed")), Plant(flow_factors={"p1": 0.9, "p2": 1.05})
    replay = replayed(station, days=6, sensors=sensors, plant=plant)
    assert np.median(flow_errors(replay)) < 0.03
    # No drawdown here is near full speed, so a weak pump's single day leans on its drawings.
    pumped_m3 = [sum(day.pumped_m3 for day in days) for days in (replay.results.days, replay.truth.days)]
    assert pumped_m3[0] == pytest.approx(pumped_m3[1], rel=0.03)


def test_without_geometry_flow_is_unknown_but_a_change_is_found():
    bare = twin.Station(id="bare", pumps=(twin.Pump(id="p1"), twin.Pump(id="p2")))
    results = replayed(drawn=bare, days=8, faults=(Fault("blockage", pump="p2", start_day=6.4),)).results
    assert named(results) == [("blockage", "p2")]
    row = results.days[-1].pumps["p2"]
    assert row.flow_lps is None
    assert "wet_well" in row.unknown["flow_lps"]
    assert [day.pumps["p2"].flow_of_baseline_pct for day in results.days[5:]] == pytest.approx([100, 70, 70], abs=3)
    assert unexplained(results) == set()


def test_a_flow_meter_outranks_wrong_drawings():
    sensors = Sensors(signals=("level", "current", "flow"))
    replay = replayed(drawn=example_station(area_m2=6.0), days=3, sensors=sensors)
    assert flow_errors(replay).max() < 0.01
    assert {row.flow_source for row, _ in pump_days(replay)} == {"meter"}


def test_energy_comes_from_power():
    replay = replayed(days=2, sensors=Sensors(period_s=10, signals=("level", "current", "power")))
    true_kwh = sum(replay.readings[f"{pump}.power"].value[8640:].sum() for pump in ("p1", "p2")) * 10 / 3600
    day = replay.results.days[1]
    assert day.energy_kwh == pytest.approx(true_kwh, rel=0.03)
    assert day.kwh_per_m3 == pytest.approx(true_kwh / replay.truth.days[1].pumped_m3, rel=0.03)


def test_energy_comes_from_current_and_a_blockage_wastes_it():
    station = example_station(voltage_v=400.0, power_factor=0.85, energy_price_per_kwh=0.25)
    days = replayed(station, days=8, faults=(Fault("blockage", pump="p1", start_day=6),)).results.days
    sound, blocked = days[5].pumps["p1"], days[7].pumps["p1"]
    assert sound.energy_kwh == pytest.approx(3**0.5 * 0.4 * 0.85 * 0.85 * 22 * sound.run_hours, rel=0.04)
    assert blocked.wasted_kwh == pytest.approx(blocked.energy_kwh - sound.kwh_per_m3 * blocked.pumped_m3, rel=0.1)
    assert blocked.wasted_cost == pytest.approx(0.25 * blocked.wasted_kwh, abs=0.02)


def test_the_operating_point_shows_a_rough_main():
    built = example_station(hazen_williams_c=100.0)
    replay = replayed(built, drawn=example_station(), days=3, plant=Plant(flow_factors={"p1": 1.0, "p2": 1.0}))
    day = replay.results.days[-1]
    flow_m3_s = replay.truth.days[-1].pumps["p1"].flow_lps / 1000
    assert day.hazen_williams_c == pytest.approx(100, rel=0.04)
    assert day.pumps["p1"].curve_head_m == pytest.approx(29.5 - 7.1 * (flow_m3_s / 0.03) ** 2, rel=0.01)


def test_a_year_of_wear_is_one_finding_and_a_date_for_the_overhaul():
    wear = Fault("capacity_loss", pump="p1", size=0.15, growth_days=360)
    results = replayed(days=365, faults=(wear,), sensors=Sensors(period_s=60, signals=("level", "current"))).results
    assert [each for each in named(results) if each[0] != "below_design_flow"] == [("capacity_loss", "p1")]
    due = results.days[240].date
    for day in (120, 160, 200):
        row = results.days[day].pumps["p1"]
        assert row.overhaul_earliest <= due <= row.overhaul_latest
        assert (row.overhaul_latest - row.overhaul_earliest).days < 240 - day + 60
        assert row.trend_pct_per_month == pytest.approx(-1.25, abs=0.3)
    sound = [day.pumps["p2"] for day in results.days]
    assert all(row.overhaul_earliest is None and row.unknown["overhaul_earliest"] for row in sound)
