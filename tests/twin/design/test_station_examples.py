"""The sources' worked examples for wells, drawdowns, pipes and pumps, corrected, at the precision that they print."""

import math

import numpy as np
import pytest

import twin
from tests.support.replays import START
from twin import ForceMain, Pump, Station, WetWell
from twin._base.cycle_formulas import steady_cycle
from twin.calculation import OutOfRangeError
from twin.check import check_station
from twin.design import air, friction, pump, wet_well
from twin.design.station import TOWN_PATTERN, Brief, design_station
from twin.hydraulics import bore_m, duty_point, hazen_williams_loss_m, velocity_head_m, velocity_m_s


def printed(figures):
    """Within half a unit of each figure's last digit."""
    each = [pytest.approx(float(text), abs=0.5000001 * 10 ** -len(text.partition(".")[2])) for text in figures.split()]
    return each if len(each) > 1 else each[0]


def test_rabahs_well():
    flow = 14.7 / 60
    assert wet_well.cycle_volume_m3(360, flow) == printed("22.05")
    cycles = [steady_cycle(22.05, share * flow, flow) for share in (0.25, 0.5, 0.75)]
    assert [cycle.period_s / 60 for cycle in cycles] == printed("8 6 8")
    assert [cycle.run_s / cycle.period_s for cycle in cycles] == printed("0.25 0.50 0.75")
    # With a main too short to lose anything, each pump gives the same flow alone as in company.
    flat = {"lift_m": 10.0, "length_m": 0.001, "diameter_m": 30.0, "minor_loss_k": 0.0}
    brief = Brief(peak_m3_s=3 * flow, duty_pumps=3, min_cycle_s=360.0, well_area_m2=15.0, **flat)
    work = design_station(brief).work
    names = ("cycle_volume_m3", "working_depth_m", "total_depth_m", "total_volume_m3")
    assert [work.results[name] for name in names] == printed("22.05 1.47 1.77 26.55")


def test_rabahs_well_meets_his_limit_of_starts_and_misses_nptels_run_time():
    well = WetWell(area_m2=15.0, stop_level_m=0.5, start_level_m=1.97)
    pumps = tuple(Pump(id=name, design_flow_m3_s=14.7 / 60) for name in "ab")
    checked = check_station(Station(id="a", pumps=pumps, wet_well=well, design_inflow_m3_s=14.7 / 120))
    steps, ok = {step.name: step.value for step in checked.steps}, {rule.rule: rule.ok for rule in checked.checks}
    assert [checked.min_cycle_min, steps["min_run_min"], checked.run_min] == printed("6.0 1.5 3.0")
    assert [checked.starts_per_hour, steps["starts_in_turn_per_hour"]] == printed("10.0 5.0")
    assert (ok["starts_per_hour"], ok["run_time"]) == (True, False)


NPTEL = {"lift_m": 10.0, "length_m": 100.0, "friction_factor": 0.04, "fittings_loss_m": 0.4, "velocity_m_s": 1.0}
NPTEL |= {"population": 50_000, "motor_efficiency": 0.75, "storage_s": 900.0, "working_depth_m": 3.0, "compartments": 2}


def test_nptels_station():
    work = design_station(Brief(**NPTEL, pump_set="small")).work
    for name, figure in {
        "dry_weather_flow_lps": "92.6",
        "design_flow_lps": "278",
        "exact_bore_mm": "595",
        "bore_mm": "600",
        "velocity_m_s": "0.98",
        "main_volume_m3": "28.3",
        "compartment_area_m2": "46.4",
        "compartment_detention_min": "25.0",
        "detention_min": "50",
        "friction_loss_m": "0.33",
        "velocity_head_m": "0.05",
        "head_m": "10.78",
        "shaft_power_kw": "45.2",
        "input_power_kw": "60.2",
        "specific_energy_kwh_per_m3": "0.060",
    }.items():
        assert work.results[name] == printed(figure), name
    assert work.results["input_power_kw"] / 0.73549875 == printed("82")
    assert {"detention_min", "velocity_m_s"} <= {limit.name for limit in work.missed}
    smallest_lps = work.as_dict()["tables"]["pumps"][0]["flow_lps"]
    assert velocity_m_s(smallest_lps / 1000, 0.6) == printed("0.33")


def test_nptels_sump_from_the_rounded_peak():
    results = design_station(Brief(**NPTEL, peak_m3_s=0.278)).work.results
    assert [results["stored_volume_m3"], results["needed_volume_m3"]] == printed("250.2 278.5")
    assert [steady_cycle(167, inflow, 0.278).run_s / 60 for inflow in (1e-9, 0.0926)] == printed("10 15")


def test_a_drawdown_counts_the_inflow():
    well = WetWell(area_m2=2.0, stop_level_m=0.5, start_level_m=1.5)
    time_s = np.arange(0.5, 20_000)
    signals = {"level": np.interp(time_s % 500, [0, 400, 500], [0.5, 1.5, 0.5]), "p1.running": time_s % 500 > 400}
    readings = twin.Readings({name: (START.timestamp() + time_s, value) for name, value in signals.items()})
    day = twin.analyze(Station(id="a", pumps=(Pump(id="p1"),), wet_well=well), readings).days[0]
    assert [1000 * day.inflow_m3 / 20_000, day.pumps["p1"].flow_lps] == printed("5.0 25.0")


def test_the_error_of_a_drawdown():
    assert 100 * wet_well.drawdown_error(0.5, 180, level_error_m=0.01, poll_s=0) == printed("2.8")
    assert 100 * wet_well.drawdown_error(0.5, 180, level_error_m=0, poll_s=60) == printed("14")


def test_hazen_williams():
    assert hazen_williams_loss_m(0.19, 0.4, 2350, 120) == printed("14.19")


def test_flygts_pipe():
    brief = Brief(peak_m3_s=0.00427, lift_m=1.0, length_m=18.1, diameter_m=0.0443, roughness_m=0.00015)
    results = design_station(brief).work.results
    assert [results["velocity_m_s"], results["friction_factor"]] == printed("2.77 0.028")
    assert results["friction_loss_m"] == printed("4.53")


@pytest.mark.parametrize(("diameter_m", "degrees", "figures"), [(0.06, 10, "0.51 0.58"), (0.1, 5, "0.46 0.69")])
def test_air_pockets(diameter_m, degrees, figures):
    pipe = diameter_m, math.radians(degrees)
    both = [air.kent_velocity_m_s(*pipe), air.updated_kent_velocity_m_s(*pipe)]
    assert both == printed(figures)
    assert air.air_velocity_m_s(*pipe) == max(both)


MAKERS_CURVE = tuple((flow / 3600, head) for flow, head in ((120, 76), (180, 74), (240, 72), (300, 69), (360, 65)))
PEAK_M3_S = 11_700 / 86400 * 0.0585 * 24
# Her loss of 1.2 x 0.2189 L Q², as Darcy's f.
FACTOR = 1.2 * 0.2189 * 0.4 / velocity_head_m(velocity_m_s(1.0, 0.4))


def vaganova(station_loss_m=1.31, **choices):
    """Her station loss includes the velocity head."""
    given = {"mean_m3_s": 11_700 / 86400, "lift_m": 32.2, "length_m": 2350.0, "diameter_m": 0.4}
    given |= {"friction_factor": FACTOR, "pattern": TOWN_PATTERN, "pump_set": "matched", "pump_curve": MAKERS_CURVE}
    loss_m = station_loss_m - velocity_head_m(velocity_m_s(PEAK_M3_S, 0.4))
    design = design_station(Brief(**given, fittings_loss_m=loss_m, **choices)).work.as_dict()
    duty = {row["pumps"]: row for row in design["tables"]["duty"]}
    return design["results"], design["tables"], [duty[pumps] for pumps in ("p1", "p1 + p2", "p1 + p2 + p3")]


def test_vaganovas_inflow_and_pump_count():
    results, tables, _ = vaganova()
    assert sum(TOWN_PATTERN) == pytest.approx(100)
    assert [results["peak_factor"], results["least_inflow_lps"] / results["inflow_lps"]] == printed("1.40 0.53")
    flows_lps = (results["peak_inflow_lps"], results["least_inflow_lps"], tables["hours"][22]["inflow_lps"])
    assert [3.6 * flow for flow in flows_lps] == printed("684.45 257.4 526.5")
    assert [results["peak_to_least"], results["duty_pumps"], 3.6 * results["pump_duty_lps"]] == printed("2.66 3 228.15")


def test_vaganovas_heads():
    assert 32.2 + 2 + friction.darcy_loss_m(velocity_m_s(0.1354, 0.4), 0.4, 2350, FACTOR) == printed("45.52")
    assert vaganova(station_loss_m=2.0)[0]["head_m"] == printed("56.51")
    results = vaganova()[0]
    assert [results["head_m"], results["system_coefficient"]] == printed("55.82 653.5")


def test_vaganovas_pumps_untrimmed():
    results, _, duty = vaganova(adjust="none")
    assert [results["shut_off_head_m"], 1e5 * results["curve_coefficient"] / 3600**2] == printed("77.28 9.387")
    assert [3.6 * row["flow_lps"] for row in duty] == printed("559 781 861")
    assert [row["head_m"] for row in duty] == printed("48.0 63.0 69.6")
    assert [row["basis"] for row in duty] == ["curves, extrapolated", "curves, extrapolated", "curves"]
    assert pump.specific_speed(1450, 390 / 3600, 63) == printed("78")


def test_vaganovas_pumps_trimmed_or_slowed():
    # To the head as printed. Its next digit, 55.824 m, takes the pump alone just past 444.5 m³/h.
    loss_m = 1.31 + 55.82 - vaganova()[0]["head_m"]
    results, _, duty = vaganova(loss_m, impeller_m=0.5)
    assert [results["affinity_ratio"], results["impeller_mm"]] == printed("0.886 443")
    assert [3.6 * row["flow_lps"] for row in duty] == printed("444 621 684")
    slowed, _, same = vaganova(loss_m, adjust="speed")
    assert (slowed["speed_rpm"], same) == (pytest.approx(1450 * results["affinity_ratio"]), duty)


def test_vaganovas_retention():
    results = vaganova()[0]
    at_least_flow_h = results["main_volume_m3"] / (3.6 * results["least_inflow_lps"])
    assert [results["main_volume_m3"], results["retention_mean_h"], at_least_flow_h] == printed("295 0.61 1.15")


def test_the_types_of_impeller_change_at_the_bands_in_us_units():
    kinds = [pump.impeller_type(us / 14.15) for us in (4190, 4210, 8010, 9010, 15_990, 16_020)]
    assert kinds == ["radial", "mixed flow", "mixed or axial flow", "axial flow", "axial flow", None]
    assert pump.specific_speed(1450, 1000 * 6.30902e-5, 100 * 0.3048) * 14.15 == pytest.approx(1450, rel=1e-3)


def test_a_motor_is_read_at_the_next_size_up():
    assert [pump.motor_size_kw(kw) for kw in (6.8, 6.9, 2000)] == [7.5, 11, None]
    motors = ((7.5, 4), (11, 4), (11, 2), (160, 4), (11, 6))
    assert [pump.motor_starts_per_hour(*motor) for motor in motors] == [12.5, 9.6, 4.8, None, None]


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: bore_m(0.1, 0), "velocity must be above zero"),
        (lambda: hazen_williams_loss_m(0.1, 0, 1, 120), "positive bore"),
        (lambda: duty_point([()], ForceMain(), static_head_m=1), "a curve for each pump"),
        (lambda: friction.colebrook_factor(np.array([2000.0]), 0.001), "turbulent"),
        (lambda: friction.colebrook_factor(np.array([1e5]), 0.06), "5% of the bore"),
        (lambda: friction.darcy_loss_m(1.0, 0.1, 10, 0.15), "0.005 to 0.1"),
        (lambda: friction.reynolds_number(1.0, 0.1, 90), "0 to 60"),
        (lambda: air.air_velocity_m_s(0.1, -0.1), "falls"),
        (lambda: wet_well.shortest_cycle_s(2, 0), "pump flow must be above zero"),
        (lambda: wet_well.run_volume_m3(300, 0.01, 0.01), "more than flows in"),
        (lambda: wet_well.drawdown_error(1, 30, level_error_m=0, poll_s=60), "unseen"),
        (lambda: pump.power_kw(0.1, 10, 65), "efficiency"),
        (lambda: pump.specific_speed(1450, 0.1, 0), "head must be above zero"),
        (lambda: pump.fit_parabola(((0, 10), (0.1, 12))), "must fall"),
        (lambda: pump.scaled_curve(MAKERS_CURVE, 0.7, trimmed=True), "smaller pump"),
        (lambda: pump.scaled_curve(MAKERS_CURVE, 1.02, trimmed=True), "larger pump"),
        (lambda: pump.scaled_curve(MAKERS_CURVE, 0.4, trimmed=False), "50% to 110%"),
    ],
)
def test_input_outside_a_formulas_range_is_refused_with_the_reason(call, reason):
    with pytest.raises(OutOfRangeError, match=reason):
        call()
