"""The flow stage on series whose answers can be worked by hand."""

import numpy as np
import pytest

from twin import Pump, Readings, Series, Station, WetWell, analyze
from twin._flow.per_day import robust_mean
from twin._flow.pump_model import PumpModel, parallel_share
from twin._flow.upstream_pulses import commonest
from twin._flow.volume_trace import Trace

MIDNIGHT_S = 1_772_668_800.0
# 2 m³ fills in 400 s and is pumped out in 100 s: the inflow is 5 L/s, and the pump gives 20 + 5.
NARROW = WetWell(area_m2=4.0, stop_level_m=1.0, start_level_m=1.5)


def sawtooth(well=NARROW, *, every_s=10.0, late_s=0.0, **extra):
    time_s = np.arange(late_s, 6 * 3600.0, every_s)
    phase_s = time_s % 500
    level_m = np.interp(phase_s, [0, 400, 500], [well.stop_level_m, well.start_level_m, well.stop_level_m])
    signals = {"level": level_m, "p1.running": phase_s >= 400}
    signals |= {name.replace("_", "."): value * (phase_s >= 400) for name, value in extra.items()}
    return Readings({name: (MIDNIGHT_S + time_s, values) for name, values in signals.items()})


def results_of(readings, well=NARROW, **pump):
    return analyze(Station(id="s", pumps=(Pump(id="p1", **pump),), wet_well=well), readings)


def test_a_line_through_four_readings():
    level = Series(np.array([0.0, 10, 20, 30]), np.array([1.0, 1.1, 1.2, 1.3]))
    (line,) = Trace(level, NARROW, noise_m=0.01).lines((np.array([0]), np.array([4])))
    assert line.slope_m3_s[0] == pytest.approx(0.04)
    assert line.at(np.array([40.0]))[0] == pytest.approx(5.6)
    assert line.variance[0] == pytest.approx(0.04**2 / 500)


def test_readings_above_the_inlet_are_left_out_of_the_trace():
    well = WetWell(area_m2=4.0, stop_level_m=1.0, inlet_level_m=1.25)
    level = Series(10.0 * np.arange(6), np.array([1.0, 1.1, 1.2, 1.3, 1.31, 1.32]))
    assert Trace(level, well, noise_m=0.001).time_s.tolist() == [0, 10, 20]


def test_the_drawdown_adds_the_inflow():
    pump = results_of(sawtooth()).days[0].pumps["p1"]
    assert (pump.flow_lps, pump.flow_source) == (pytest.approx(25, rel=1e-3), "drawdown")


def test_a_switch_between_two_readings_is_placed_where_the_lines_cross():
    stops_s = [run.end.timestamp() - MIDNIGHT_S for run in results_of(sawtooth(every_s=25, late_s=3)).runs[1:4]]
    assert stops_s == [1000, 1500, 2000]


def test_inflow_is_what_was_pumped_and_what_the_well_gained():
    assert results_of(sawtooth()).days[0].inflow_m3 == pytest.approx(0.005 * (6 * 3600 - 10), rel=2e-3)


def test_a_meter_stands_before_the_drawdown():
    pump = results_of(sawtooth(p1_flow=27.0)).days[0].pumps["p1"]
    assert (pump.flow_lps, pump.flow_source) == (pytest.approx(27, rel=1e-3), "meter")


def test_at_variable_speed_the_model_is_fitted_to_the_drawdowns():
    pump = results_of(sawtooth(p1_speed=90.0), variable_speed=True).days[0].pumps["p1"]
    assert (pump.flow_lps, pump.flow_source) == (pytest.approx(25, rel=0.01), "model")


def test_flow_follows_the_level_on_a_parabolic_curve():
    model = PumpModel(design_flow_m3_s=None, static_share=0.5, shut_off_m=20.0)
    # 10 m of head is spent on friction and the curve's droop. With 2.1 m more, the flow is √1.21 times as large.
    assert model.gain(np.array([0.0, 2.1, -10.0])) == pytest.approx([1.0, 1.1, 0.0])


def test_two_pumps_share_a_main():
    assert parallel_share(0.0, np.array([2.0])) == 1
    assert parallel_share(1.0, np.array([2.0])) == 0.5


def test_one_wild_run_hardly_moves_the_mean():
    flows = np.array([30.0] * 9 + [60.0])
    assert robust_mean(flows, np.ones(10), pulsed=False)[0] == pytest.approx(30, abs=0.15)


def test_the_commonest_flow_is_the_unspoilt_one_and_the_expected_flow_settles_a_tie():
    assert commonest(np.array([20.0, 30, 30, 30, 40, 40]), np.ones(6), None) == 30
    assert commonest(np.array([30.0, 30, 40, 40]), np.ones(4), 38.0) == 40
