"""What happens at sound stations and looks like a fault."""

import numpy as np
import pytest

from twin.simulator import (
    Control,
    Fault,
    Inflow,
    Plant,
    Rags,
    Scenario,
    Sensors,
    SharedMain,
    Visit,
    example_station,
    simulate,
)

START_S = Scenario().start.timestamp()
EXACT = Sensors(signals=("level", "current", "auto"), period_s=2, level_noise_m=0, noise=0, inrush=1)


def run(days=1, station=None, **scenario):
    scenario = Scenario(days=days, sensors=EXACT, inflow=Inflow(daily_swing=0, variation=0), **scenario)
    return simulate(station or example_station(), scenario)


def band_m(simulation):
    time_s, level_m = simulation.readings["level"]
    late_m = level_m[time_s > START_S + 43_200]
    return late_m.min(), late_m.max()


def flows_lps(simulation):
    return np.array([each.flow_lps for each in simulation.truth.runs[:-1]])


def current_a(simulation):
    values = simulation.readings["p1.current"].value
    return np.median(values[values > 0])


def test_either_set_point_moves_or_both():
    start, stop = (
        Fault("moved_set_points", start_day=0.3, size=0.2),
        Fault("moved_stop_level", start_day=0.3, size=-0.2),
    )
    assert band_m(run(faults=(stop,))) == pytest.approx((0.42, 1.5), abs=0.01)
    assert band_m(run(faults=(start, stop))) == pytest.approx((0.42, 1.68), abs=0.01)
    with pytest.raises(ValueError, match="must stay below the start level"):
        run(faults=(Fault("moved_set_points", size=-0.5), Fault("moved_stop_level", size=0.6)))


def test_a_stop_level_raised_above_a_running_pump_stops_it_at_once():
    at_s = run().truth.runs[3].end.timestamp() - 10
    moved = run(faults=(Fault("moved_stop_level", start_day=(at_s - START_S) / 86_400, size=0.5),))
    assert moved.truth.runs[3].end.timestamp() == pytest.approx(at_s, rel=0, abs=0.01)


@pytest.mark.parametrize("size", [0.2, -0.18])
def test_a_rescaled_sensor_reads_the_same_band_while_each_cycle_holds_another_volume(size):
    sound, rescaled = run(), run(faults=(Fault("level_rescaled", size=size),))
    assert band_m(rescaled) == pytest.approx((0.6, 1.5), abs=0.01)
    assert len(rescaled.truth.runs) / len(sound.truth.runs) == pytest.approx(1 + size, rel=0.025)
    assert current_a(rescaled) == pytest.approx(current_a(sound), rel=0.005)


def test_a_bigger_pump_gives_more_and_draws_more():
    sound, bigger = run(), run(faults=(Fault("bigger_pump", pump="p1", size=0.2),))
    assert flows_lps(bigger)[2:4] / flows_lps(sound)[2:4] == pytest.approx([1.2, 1], rel=0.01)
    assert current_a(bigger) / current_a(sound) == pytest.approx(1.2, rel=0.01)


def test_an_inlet_that_the_drawings_lack_still_stores():
    hidden = run(station=example_station(inlet_level_m=None), plant=Plant(inlet_level_m=1.2))
    assert len(run().truth.runs) / len(hidden.truth.runs) == pytest.approx(1 + 1.5 * 0.3 / 0.9, rel=0.03)


def test_one_run_in_twenty_is_ragged_and_the_rest_are_sound():
    shares = flows_lps(run(5, plant=Plant(flow_spread=0, rags=Rags()))) / 30
    ragged = shares < 0.98
    assert 0.03 < ragged.mean() < 0.08
    assert ((shares[ragged] > 0.53) & (shares[ragged] < 0.87)).all()


def test_another_station_on_the_main_slows_both_pumps_now_and_then():
    alone_lps = flows_lps(run(plant=Plant(flow_spread=0)))[1]
    shares = flows_lps(run(plant=Plant(flow_spread=0, shared_main=SharedMain())))[1:] / alone_lps
    assert shares.max() == pytest.approx(1, abs=0.002)
    # 15 L/s more in half of the main costs about 6 m, and the pump and system curves part by about 1.2 m per L/s.
    assert [shares[::2].min(), shares[1::2].min()] == pytest.approx([0.84, 0.84], abs=0.02)
    assert 0.3 < np.mean(shares < 0.99) < 0.6


def test_a_crew_pumps_down_isolates_hoses_and_tankers_and_the_water_balances():
    simulation = run(control=Control(visits=(Visit(day=0.6, isolated_minutes=20, hose_m3_s=0.002, tanker_share=0.5),)))
    (day,) = simulation.truth.days
    assert band_m(simulation)[0] == pytest.approx(0.3, abs=0.01)
    assert day.hosed_m3 == pytest.approx(0.002 * 600)
    assert day.tankered_m3 == pytest.approx(0.5 * (0.008 * 900 + day.hosed_m3))
    assert day.inflow_m3 + day.hosed_m3 == pytest.approx(day.pumped_m3 + day.tankered_m3 + day.stored_m3)
    time_s, auto = simulation.readings["p1.auto"]
    first_s, last_s = time_s[auto == 0][[0, -1]]
    assert first_s == START_S + 0.6 * 86_400
    assert 1200 < last_s - first_s < 1500
    isolated = (time_s > last_s - 1195) & (time_s < last_s)
    assert not any(simulation.readings[f"{pump}.current"].value[isolated].any() for pump in ("p1", "p2"))
