"""Rain, and the ground that turns it into inflow.

It is on purpose of another form than the twin's inflow model, so that it can test that: a first loss, a soil that
sheds more as it fills, and three triangular unit hydrographs.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, running_total
from twin.simulator._calendar import DAY_S
from twin.simulator._require import require

_STEP_S = 300.0
# A shower's intensity varies by this relative standard deviation from one quarter of an hour to the next.
_BURST_S, _BURST_SD = 900.0, 0.6
# What wets the surfaces before any runs off, and what the soil holds; and the time in which each dries.
_FIRST_LOSS_MM, _SURFACE_DRIES_S = 1.0, DAY_S / 2
_SOIL_MM, _SOIL_DRIES_S = 60.0, 7 * DAY_S
# Each hydrograph's peak and end, in multiples of the quickest one's time to peak, and its share of the volume.
_TRIANGLES = ((1.0, 3.0, 0.45), (4.0, 16.0, 0.3), (16.0, 80.0, 0.25))


@dataclass(frozen=True, kw_only=True)
class Shower:
    """Its rain comes in bursts, which the scenario's seed fixes."""

    start_day: float
    depth_mm: float
    hours: float = 6.0

    def __post_init__(self) -> None:
        require(self.hours > 0 and self.depth_mm >= 0, "a shower needs positive hours and a depth that is not negative")


@dataclass(frozen=True, kw_only=True)
class Catchment:
    """On half-wet ground, each mm adds `day_share_per_mm` of a dry day's volume. The quickest peaks in `peak_h`."""

    showers: tuple[Shower, ...] = ()
    day_share_per_mm: float = 0.04
    peak_h: float = 1.0

    def __post_init__(self) -> None:
        require(self.day_share_per_mm >= 0, "day_share_per_mm cannot be negative")
        require(0.1 <= self.peak_h <= 12, "peak_h must be from 0.1 to 12")


def fallen_mm(catchment: Catchment, seed: int, time_s: Floats) -> Floats:
    """The total by each time."""
    total_mm = np.zeros(time_s.size)
    for number, shower in enumerate(catchment.showers):
        bursts = max(round(shower.hours * 3600 / _BURST_S), 1)
        shape = running_total(np.random.default_rng([seed, number]).lognormal(0, _BURST_SD, bursts))
        edge_s = shower.start_day * DAY_S + np.linspace(0, shower.hours * 3600, bursts + 1)
        total_mm += np.interp(time_s, edge_s, shower.depth_mm * shape / shape[-1])
    return total_mm


def runoff_share(catchment: Catchment, seed: int, time_s: Floats) -> Floats:
    """The inflow from rain at each time, in multiples of the mean dry inflow."""
    edge_s = np.arange(0, time_s[-1] + 2 * _STEP_S, _STEP_S)
    rain_mm = np.diff(fallen_mm(catchment, seed, edge_s))
    net_mm, wetness = np.zeros((2, rain_mm.size))
    surface_mm, soil_mm, last = 0.0, 0.0, 0
    for step in np.flatnonzero(rain_mm).tolist():
        dry_s, last = (step - last) * _STEP_S, step
        surface_mm = max(surface_mm - _FIRST_LOSS_MM * dry_s / _SURFACE_DRIES_S, 0.0) + rain_mm[step]
        net_mm[step], surface_mm = max(surface_mm - _FIRST_LOSS_MM, 0.0), min(surface_mm, _FIRST_LOSS_MM)
        soil_mm = min(soil_mm * np.exp(-dry_s / _SOIL_DRIES_S) + net_mm[step], _SOIL_MM)
        wetness[step] = soil_mm / _SOIL_MM
    share = np.zeros(rain_mm.size)
    for number, (peak, end, part) in enumerate(_TRIANGLES):
        marks_s = 3600 * catchment.peak_h * np.array([0.0, peak, end])
        triangle = np.interp(np.arange(0, marks_s[-1], _STEP_S), marks_s, (0.0, 1.0, 0.0))
        # Roofs shed the same in any weather. The ground sheds more as it fills.
        shed_mm = net_mm * (0.4 + 1.2 * wetness) if number else net_mm
        share += part * np.convolve(shed_mm, triangle / triangle.sum())[: share.size]
    flow: Floats = np.interp(time_s, edge_s[1:], share * catchment.day_share_per_mm * DAY_S / _STEP_S)
    return flow
