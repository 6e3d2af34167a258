"""Rain on a simulated catchment."""

import numpy as np
import pytest

from twin.simulator import Catchment, Inflow, Scenario, Sensors, Shower, example_station, simulate

DRY_DAY_M3 = 0.008 * 86400


def test_the_gauge_counts_the_rain_and_wet_ground_sheds_more_of_it():
    showers = tuple(Shower(start_day=day, depth_mm=20, hours=4) for day in (0.1, 2.1))
    inflow = Inflow(variation=0, daily_swing=0, catchment=Catchment(showers=showers, peak_h=0.4))
    sensors = Sensors(signals=("rain",), period_s=3600)
    simulation = simulate(example_station(), Scenario(days=4, inflow=inflow, sensors=sensors))
    rain_mm = simulation.readings["rain"].value
    assert rain_mm.sum() == pytest.approx(40)
    assert np.count_nonzero(rain_mm) == 10
    first, second = np.reshape([day.inflow_m3 / DRY_DAY_M3 - 1 for day in simulation.truth.days], (2, 2)).sum(axis=1)
    # 19 mm run off, from soil that is on average 16% and then 39% full.
    assert [first, second] == pytest.approx([19 * 0.04 * (0.67 + 0.66 * wet) for wet in (0.16, 0.39)], rel=0.03)
