"""Homes, failures, storms and firm capacity, against closed forms and the simulator."""

import datetime as dt
from dataclasses import fields, replace

import pytest

import twin
from tests.twin.what_if.test_what_if import STATION, steady
from twin._figures.capacity import CapacityRecord
from twin.outlook import Storm
from twin.simulator import Catchment, Fault, Inflow, Plant, Scenario, Sensors, Shower, example_station, simulate
from twin.what_if import Change, WhatIfError, compare, firm_capacities

THREE_DAYS = [day for date in (1, 2, 3) for day in steady(10.0, dt.date(2026, 6, date))]
AREA_M2 = STATION.wet_well.area_m2
STORM = Storm(depth_mm=20.0, hours=4.0)


def twinned(station=STATION, **scenario):
    sensors = Sensors(period_s=30, signals=("level", "current", "rain"))
    steps = list(
        twin.replay(station, simulate(station, Scenario(**{"days": 2.5} | scenario, sensors=sensors)).readings)
    )
    return [step.day for step in steps], steps[-1].prospect


def test_homes_follow_the_daily_pattern_and_added_inflow_does_not():
    homes = compare(STATION, THREE_DAYS, Change(homes=1000, home_flow_m3_s=2e-5, pumps_out=("p2",))).after
    level = compare(STATION, THREE_DAYS, Change(added_inflow_m3_s=0.018, pumps_out=("p2",))).after
    assert homes.pumped_m3_per_day + homes.spill_m3_per_day == pytest.approx(30 * 86.4, rel=0.002)
    assert level.pumped_m3_per_day == pytest.approx(28 * 86.4, rel=0.002)
    assert 6 * 60 < homes.time_to_spill_min < 8 * 60
    assert (level.spill_min, level.unknown["time_to_spill_min"]) == (0, "no spill follows")


def test_a_power_cut_fills_the_well_and_then_spills_all_that_comes():
    station = replace(STATION, timezone="America/Phoenix")
    change = Change(power_cut_s=7200, power_cut_at=dt.time(23), event_date=dt.date(2026, 6, 2))
    result = compare(station, THREE_DAYS, change, system="us")
    after = result.after
    assert result.power_cut_from == dt.datetime(2026, 6, 3, 6, tzinfo=dt.UTC)
    assert (3.7 - 1.5) * AREA_M2 / 0.6 <= after.time_to_spill_min <= (3.7 - 0.6) * AREA_M2 / 0.6
    assert after.spill_min == pytest.approx(120 - after.time_to_spill_min, abs=0.01)
    assert after.spill_m3 == pytest.approx(0.6 * after.spill_min, abs=0.01)
    assert result.before.spill_m3 == 0
    assert " gal in all" in result.warnings[0].message
    assert any("23:00 on 2026-06-02" in note and " ft." in note for note in result.notes)


def test_a_cut_with_no_time_begins_as_the_storms_inflow_peaks():
    storm = replace(STORM, at=dt.time(22))
    result = compare(STATION, THREE_DAYS, Change(storm=storm, power_cut_s=1800))
    assert result.power_cut_from - result.storm_from == dt.timedelta(hours=3)
    assert result.after.time_to_spill_min < 10
    assert result.storm_response == "typical"
    timed = compare(STATION, THREE_DAYS, Change(storm=storm, power_cut_s=1800, power_cut_at=dt.time(1)))
    assert timed.power_cut_from == result.power_cut_from


@pytest.mark.slow
def test_a_storm_goes_through_the_stations_own_response_once_it_has_one():
    showers = (Shower(start_day=2.3, depth_mm=12.0, hours=4), Shower(start_day=4.6, depth_mm=14.0, hours=4))
    days, prospect = twinned(days=7, inflow=Inflow(catchment=Catchment(showers=showers, day_share_per_mm=0.01)))
    own, typical = (compare(STATION, days, Change(storm=STORM), prospect=each) for each in (prospect, None))
    assert (own.storm_response, typical.storm_response) == ("learned", "typical")
    added = [7 * (each.after.pumped_m3_per_day - each.before.pumped_m3_per_day) / 691 / 20 for each in (own, typical)]
    assert added == pytest.approx([0.01, 0.04], rel=0.5)
    (row,) = firm_capacities([(STATION, prospect)], storm=Storm(depth_mm=100.0, hours=3.0))
    assert (row.storm_response, row.headroom_against) == ("learned", "storm")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (Change(pumps_out=("p9",)), "no pump 'p9'"),
        (Change(homes=-1), "more than zero"),
        (Change(added_inflow_m3_s=float("inf")), "more than zero"),
        (Change(home_flow_m3_s=1e-5), "number of homes"),
        (Change(power_cut_at=dt.time(0)), "its length"),
        (Change(power_cut_s=4 * 86_400), "outlast"),
        (Change(storm=STORM, event_date=dt.date(2026, 7, 1)), "not among"),
        (Change(event_date=dt.date(2026, 6, 1)), "a storm or a power cut"),
    ],
)
def test_what_makes_no_sense_is_refused_with_the_cause(change, message):
    with pytest.raises(WhatIfError, match=message):
        compare(STATION, THREE_DAYS, change)


@pytest.mark.slow
def test_firm_capacity_is_measured_and_the_least_headroom_comes_first():
    lone, spilling = (replace(example_station(pump_count=n), id=id) for id, n in (("lone", 1), ("spilling", 2)))
    cut = (Fault("power_outage", start_day=1.3, end_day=1.5), Fault("pump_not_starting", pump="p2"))
    inflow = Inflow(mean_m3_s=0.004)
    weak = simulate(STATION, Scenario(days=2.5, inflow=inflow, plant=Plant(flow_factors={"p1": 0.8, "p2": 1.1})))
    fleet = [
        (replace(STATION, id="a-new"), None),
        (STATION, list(twin.replay(STATION, weak.readings))[-1].prospect),
        (spilling, twinned(spilling, faults=cut, inflow=inflow)[1]),
        (lone, twinned(lone, days=1.5)[1]),
    ]
    first, *middle, last = rows = firm_capacities(fleet, home_flow_m3_s=1e-5)
    sound, spilled = sorted(middle, key=lambda row: row.station)
    assert (first.station, first.firm_capacity_lps, last.station) == ("lone", 0, "a-new")
    assert first.headroom_homes < 0 < middle[0].headroom_homes <= middle[1].headroom_homes
    assert (sound.firm_capacity_lps, sound.design_flow_pumps) == (pytest.approx(24, rel=0.03), [])
    peak_lps = max(sound.observed_peak_lps, sound.dry_peak_lps)
    assert sound.headroom_homes == pytest.approx((sound.firm_capacity_lps - peak_lps) / 0.0169, rel=0.005)
    assert (sound.storm_response, sound.observed_peak_is_least) == ("typical", False)
    assert sound.storm_headroom_homes < sound.headroom_homes
    assert (spilled.observed_peak_is_least, spilled.design_flow_pumps) == (True, ["p2"])
    for row in rows:
        assert {each.name for each in fields(row) if getattr(row, each.name) is None} == set(row.unknown)


def test_a_peak_and_a_spill_are_remembered_for_a_year():
    record = CapacityRecord()

    def after(year, month, day, peak_lps, spill_min=0.0):
        record.add_peak(
            twin.Day(date=dt.date(year, month, day), coverage=1, inflow_peak_lps=peak_lps, spill_min=spill_min)
        )
        return max(peak.inflow_lps for peak in record.peaks), any(peak.spilled for peak in record.peaks)

    assert after(2025, 3, 1, 9.0, spill_min=5.0) == (9, True)
    assert after(2025, 3, 31, 20.0) == after(2026, 3, 31, None) == (20, True)
    assert after(2026, 4, 1, 7.0) == (7, False)
