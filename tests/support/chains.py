"""A simulated station, and one below it whose runs lock to its pulses."""

import numpy as np

import twin
from tests.support.replays import START, replayed
from twin.simulator import Inflow, Sensors, example_station

DELAY_S = 310


def upper(days):
    station = example_station(area_m2=2.5)
    return replayed(station, days=days, seed=2, inflow=Inflow(mean_m3_s=0.006), sensors=Sensors(period_s=15))


def below(above, *, spread_s=60, **scenario):
    """It gets half of what the station above pumps, late and spread out, and 3 L/s of its own."""
    days = len(above.truth.days)
    time_s = START.timestamp() + np.arange(0, days * 86400, 5.0)
    switch_s = np.array([(run.start.timestamp(), run.end.timestamp()) for run in above.truth.runs if run.end]).ravel()
    running = switch_s.searchsorted(time_s - DELAY_S) % 2
    pulses = 0.015 * np.convolve(running, np.ones(spread_s // 5) / (spread_s // 5), "same")
    own = 0.003 * (1 + 0.5 * np.sin(time_s / 86400 * 2 * np.pi))
    inflow = Inflow(series_m3_s=twin.Series(time_s, pulses + own))
    return replayed(days=days, inflow=inflow, **{"sensors": Sensors(period_s=60)} | scenario)
