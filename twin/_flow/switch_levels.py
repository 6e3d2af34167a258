"""The levels at which the pumps stop and start, for stations whose level is read too seldom to show each switch.

Every fill raises the well from the stop level to the start level, so the volume between them turns switching times
into flows. It comes from the station file where there is no level at all. Otherwise it is learned from the readings,
since controllers are changed and the file is not told: by `level_by_phase` where the switches are timed, and by
`level_by_spread` where they are only counted.
"""

from dataclasses import dataclass, field

import numpy as np

from twin._base.arrays import Floats
from twin._flow.volume_trace import stored_m3
from twin._model.station import WetWell

# A float hangs within about this of its stated height, and switches a little differently as grease builds up.
_FLOAT_SD_M = 0.015
_DEPTHS_M = np.linspace(-10.0, 20.0, 601)


@dataclass(frozen=True, kw_only=True, slots=True)
class Band:
    """The volumes that the well's stated shape holds at the stop level and at the mean start level.

    `error` is the standard error of their difference as a share of it, and `start_sd_m3` the scatter of single starts.
    `hidden` is what a fill really takes in over that difference: more than 1 where the sewer stores water too.
    """

    stop_m3: float
    start_m3: float
    error: float
    start_sd_m3: float = 0.0
    hidden: float = 1.0
    hidden_error: float = 0.0
    measured: bool = False

    @property
    def rise_m3(self) -> float:
        return self.start_m3 - self.stop_m3


@dataclass(frozen=True, kw_only=True, slots=True)
class PhaseSums:
    """The fading normal equations of `level_by_phase`, and the variances of a fill's course and of a start."""

    matrix: list[list[float]]
    vector: list[float]
    course_variance: float
    start_variance: float


@dataclass(frozen=True, kw_only=True, slots=True)
class CycleMemory:
    """What is known of the station's cycle from the days before.

    `run_s` is the usual run, and `lift_s` the time that it would take with no inflow. `readings_m3` are the latest
    levels for `level_by_spread`. `band_scale` corrects the stated band of a station with no level, once the rules have
    found that it moved. `days` has the duty, starts per second and run length of each recent day. Learning is
    `paused` while a pump moves nothing.
    """

    run_s: float | None = None
    lift_s: float | None = None
    band: Band | None = None
    sums: PhaseSums | None = None
    readings_m3: list[float] = field(default_factory=list)
    band_scale: float = 1.0
    paused: bool = False
    days: list[tuple[float, float, float]] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Bands:
    """The band through a window: `before` until `changed_s`, and `after` from then on."""

    before: Band
    after: Band
    changed_s: float = np.inf

    def at(self, time_s: Floats, name: str) -> Floats:
        """One of a band's numbers at each time."""
        values: Floats = np.where(time_s < self.changed_s, getattr(self.before, name), getattr(self.after, name))
        return values


def stated_band(well: WetWell, scale: float = 1.0) -> Band | None:
    """The band of the station file. Without the well's shape its "volumes" are levels."""
    if well.stop_level_m is None or well.start_level_m is None:
        return None
    stop_m3, start_m3 = stored_m3(well, np.array([well.stop_level_m, well.start_level_m])).tolist()
    error = 2**0.5 * _FLOAT_SD_M / (well.start_level_m - well.stop_level_m)
    # A corrected band rests on the pumps' flows having stayed the same, which is about as uncertain again.
    return Band(stop_m3=stop_m3, start_m3=stop_m3 + scale * (start_m3 - stop_m3), error=error * (1 + (scale != 1)))


def inlet_share(well: WetWell, stop_m3: float, start_m3: float) -> float | None:
    """How far up the band the stated inlet lies, if it lies within it."""
    if well.inlet_level_m is None:
        return None
    share = (float(stored_m3(well, np.array([well.inlet_level_m]))[0]) - stop_m3) / (start_m3 - stop_m3)
    return share if 0 < share < 1 else None


def level_of(well: WetWell, volume_m3: Floats) -> Floats:
    """The inverse of `stored_m3`."""
    if not well.has_shape or well.area_m2:
        return volume_m3 / float(well.area_m2 or 1.0)
    levels_m = np.union1d(
        (well.areas or well.volumes)[0][0] + _DEPTHS_M, [row[0] for row in well.areas or well.volumes]
    )
    level_m: Floats = np.interp(volume_m3, well.volume_m3(levels_m), levels_m)
    return level_m
