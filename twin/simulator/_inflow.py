"""What the sewer brings to the well."""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import Station
from twin.simulator._calendar import DAY_S, Calendar
from twin.simulator._catchment import runoff_share
from twin.simulator._scenario import Scenario, Upstream, chance

_STEP_S = 60.0
_VARIATION_STEP_S = 300.0
_VARIATION_MEMORY_S = 2700.0
_WEEKEND_LAG_H = 1.5
# A made-up domestic day, hour by hour from midnight: a trough before dawn, peaks at breakfast and in the evening.
_AM = (55, 40, 32, 28, 29, 42, 88, 150, 170, 150, 130, 118)
_PM = (116, 112, 104, 100, 106, 122, 140, 146, 134, 116, 96, 76)
_DOMESTIC = np.array(_AM + _PM) / np.mean(_AM + _PM)


@dataclass(frozen=True)
class Hydrograph:
    """`rate_m3_s[i]` holds from `time_s[i]` to the next time. `total_m3[i]` has arrived by `time_s[i]`."""

    time_s: Floats
    rate_m3_s: Floats
    total_m3: Floats

    @classmethod
    def of(cls, time_s: Floats, rate_m3_s: Floats) -> "Hydrograph":
        return cls(time_s, rate_m3_s, np.append(0.0, np.cumsum(rate_m3_s[:-1] * np.diff(time_s))))

    def rate_at(self, time_s: Floats) -> Floats:
        return self.rate_m3_s[self.time_s.searchsorted(time_s, side="right") - 1]

    def total_at(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self.time_s, self.total_m3)


def hydrograph(station: Station, scenario: Scenario, calendar: Calendar) -> Hydrograph:
    inflow = scenario.inflow
    time_s = np.arange(0, calendar.horizon_s + 1, _STEP_S)
    mean_m3_s = station.design_inflow_m3_s if inflow.mean_m3_s is None else inflow.mean_m3_s
    if inflow.series_m3_s is not None:
        given_s, given = np.asarray(inflow.series_m3_s.time_s) - calendar.epoch_s, np.asarray(inflow.series_m3_s.value)
        time_s = np.union1d(time_s, given_s[(given_s > 0) & (given_s < calendar.horizon_s)])
        rate_m3_s = given[np.maximum(given_s.searchsorted(time_s, side="right") - 1, 0)].astype(np.float64)
        mean_m3_s = float(given.mean()) if mean_m3_s is None else mean_m3_s
    elif mean_m3_s is None:
        raise ValueError("the simulation needs an inflow: give the station a design inflow, or the scenario a mean")
    else:
        pattern = 1 + inflow.daily_swing * (_domestic(calendar.local_days(time_s)) - 1)
        rate_m3_s = mean_m3_s * pattern * _variation(time_s, scenario)
    for storm in inflow.storms:
        peaks = np.clip((time_s - storm.start_day * DAY_S) / (storm.hours * 900), 0, 20)
        rate_m3_s += mean_m3_s * storm.peak * (peaks * np.exp(1 - peaks)) ** 2
    if inflow.catchment.showers:
        rate_m3_s += mean_m3_s * runoff_share(inflow.catchment, scenario.seed, time_s)
    rate_m3_s += inflow.infiltration_m3_s_per_day * np.maximum(time_s / DAY_S - inflow.infiltration_start_day, 0)
    smooth = Hydrograph.of(time_s, rate_m3_s)
    return smooth if inflow.upstream is None else _pulsed(smooth, inflow.upstream, scenario)


def _domestic(local_days: Floats) -> Floats:
    hours = local_days % 1 * 24 - np.where(local_days % 7 >= 5, _WEEKEND_LAG_H, 0)
    factor: Floats = np.interp(hours, np.arange(24.0), _DOMESTIC, period=24)
    return factor


def _variation(time_s: Floats, scenario: Scenario) -> Floats:
    """A log-normal factor with mean 1 that wanders, remembering the last three quarters of an hour."""
    from scipy.signal import lfilter

    knots_s = np.arange(0, time_s[-1] + 1, _VARIATION_STEP_S)
    kept = math.exp(-_VARIATION_STEP_S / _VARIATION_MEMORY_S)
    shocks = chance(scenario, "inflow").normal(0, math.sqrt(1 - kept**2), knots_s.size)
    wander = lfilter([1.0], [1.0, -kept], shocks)
    spread = scenario.inflow.variation
    factor: Floats = np.interp(time_s, knots_s, np.exp(spread * wander - spread**2 / 2))
    return factor


def _pulsed(smooth: Hydrograph, upstream: Upstream, scenario: Scenario) -> Hydrograph:
    """The upstream well collects its share, and sends it on each time that a pulse's volume has gathered."""
    collected_m3 = smooth.total_m3 * upstream.share
    most = int(collected_m3[-1] / (0.9 * upstream.volume_m3)) + 1
    volumes_m3 = upstream.volume_m3 * chance(scenario, "upstream").uniform(0.9, 1.1, most)
    due_s = np.interp(np.cumsum(volumes_m3), collected_m3, smooth.time_s)
    edges_s = [0.0]
    for at_s, volume_m3 in zip(due_s.tolist(), volumes_m3.tolist(), strict=True):
        start_s = max(at_s, edges_s[-1])
        edges_s += [start_s, start_s + volume_m3 / upstream.flow_m3_s]
    time_s = np.union1d(smooth.time_s, np.minimum(edges_s, smooth.time_s[-1]))
    pumping = np.searchsorted(edges_s, time_s, side="right") % 2 == 0
    return Hydrograph.of(time_s, smooth.rate_at(time_s) * (1 - upstream.share) + pumping * upstream.flow_m3_s)
