"""A day of a station simple enough to work out by hand.

The well has 4 m² and a band of 0.9 m, so 3.6 m³. With 4 L/s in and a pump of 16 L/s, it fills in 900 s and empties
in 300 s. The main holds two runs' worth, 9.6 m³, so all sewage stays in it for two cycles.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

import twin
from twin._model.station import ForceMain, Pump, Station, WetWell

BORE_M2 = math.pi * 0.15**2 / 4
LENGTH_M = 9.6 / BORE_M2
PUMP = Pump(id="P1", design_flow_m3_s=0.016, voltage_v=400, power_factor=0.8)
STATION = Station(
    id="s",
    pumps=(PUMP,),
    design_inflow_m3_s=0.002,
    wet_well=WetWell(area_m2=4, stop_level_m=0.5, start_level_m=1.4),
    force_main=ForceMain(length_m=LENGTH_M, diameter_m=0.15, static_head_m=10, minor_loss_k=0),
)


def analyzed(station=STATION):
    """Nine days, with a run from 100 s before each midnight to 200 s after. The gauge shows 5 m of loss.

    This pump reaches full flow at once. The twin takes a week to learn that, so the tests read the ninth day.
    """
    time_s = np.arange(5.0, 9.1 * 86400, 10)
    since_start_s = (time_s + 100) % 1200
    on = since_start_s < 300
    signals = {
        "level": np.interp(since_start_s, [0, 300, 1200], [1.4, 0.5, 1.4]),
        "P1.current": 10.0 * on,
        "P1.flow": 16.0 * on,
        "pressure": 9.80665 * (10 + 5 * on),
    }
    return twin.analyze(station, twin.Readings({name: (time_s, values) for name, values in signals.items()}))


@pytest.fixture(scope="module")
def results():
    return analyzed()


def close(expected):
    return pytest.approx(expected, rel=2e-3)


def test_volumes_and_cycles(results):
    day = results.days[8]
    assert (day.coverage, day.starts_per_hour, day.pumps["P1"].starts, day.pumps["P1"].run_hours) == (1, 3, 72, 6)
    assert (day.inflow_m3, day.pumped_m3) == close((0.004 * 86400, 0.004 * 86400))
    assert (day.cycle_min, day.fill_min, day.run_min, day.detention_min) == close((20, 15, 5, 15))
    assert day.velocity_max_m_s == close(0.016 / BORE_M2)


def test_design_values(results):
    day = results.days[8]
    assert (day.design_cycle_min, day.design_fill_min, day.design_run_min) == close((20, 15, 5))
    assert (day.design_detention_min, day.design_retention_h) == close((3.6 / 0.002 / 60, 9.6 / 0.002 / 3600))


def test_sewage_stays_two_cycles_in_the_main(results):
    assert results.days[8].retention_mean_h == close(40 / 60)
    assert results.days[8].hourly_retention_h == close([40 / 60] * 24)


@pytest.mark.parametrize(("phases", "factor"), [(3, math.sqrt(3)), (1, 1)])
def test_energy_from_current(phases, factor):
    day = analyzed(replace(STATION, pumps=(replace(PUMP, phases=phases),))).days[8]
    energy_kwh = factor * 400 * 10 * 0.8 / 1000 * 6
    assert (day.energy_kwh, day.kwh_per_m3) == close((energy_kwh, energy_kwh / 345.6))


def test_roughness_and_head_from_the_gauge(results):
    c = (10.67 * LENGTH_M * 0.016**1.852 / (5 * 0.15**4.8704)) ** (1 / 1.852)
    assert (results.days[8].hazen_williams_c, results.days[8].pumps["P1"].head_m) == close((c, 15))


def test_a_run_across_midnight_is_one_row(results):
    (run,) = [run for run in results.runs if 9 * 86400 - 600 < run.start.timestamp() < 9 * 86400 + 600]
    assert (run.start.timestamp(), run.end.timestamp()) == (9 * 86400 - 100, 9 * 86400 + 200)
    assert (run.flow_lps, run.volume_m3, run.current_a) == close((16, 4.8, 10))
