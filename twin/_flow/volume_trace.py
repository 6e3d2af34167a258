"""The well's volume over time, and least-squares lines through any number of its stretches at once.

A line's slope is Stv / Stt, with the variance s² / Stt, where S are the sums of products about the means and s is the
sensor's noise as a volume. Running totals of the products give any stretch's sums by one subtraction.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats, Ints, joined, median
from twin._flow.learned_well import ceiling_m
from twin._model.readings import Series
from twin._model.station import WetWell

# The well's area, which turns the sensor's noise into a volume, is taken over this depth around mid-level.
_AREA_DEPTH_M = 0.5
# Noise alone seldom puts a reading further above the true level than this many standard deviations.
_NOISE_REACH = 3
# Three readings are the fewest that can show whether a line is straight.
_LEAST_READINGS = 3
# Noise alone seldom leaves a residual over this many variances a reading. What is beyond it is a bend.
_RESIDUAL_BY_NOISE = 1.5
# The noise is read from the rises in this many stretches, if they have this many in all.
_LONGEST_STRETCHES, _LEAST_CALM = 6, 60
# By noise alone, half of the rises are under 1.65 times the noise. A margin allows for rounding.
_CALM_TO_NOISE = 1.2 / 1.65
# A sensor that rounds to a centimetre shows no noise at all in its calmest readings, but has about this much.
_USUAL_NOISE_M = 0.007
# One wait in this many is enough for the usual one.
_THINNED = 16
# A kink of size d in mid-stretch leaves a residual of about n (d T / 14)², and puts the slope out by d / 2.
_BEND_TO_VARIANCE = 4


@dataclass(frozen=True, slots=True)
class Lines:
    """Least-squares lines through (`time_s`, `volume_m3`). Without two readings, the slope is NaN.

    `variance` is that of the slope: from the sensor's noise, and larger where the readings show a bend.
    """

    time_s: Floats
    volume_m3: Floats
    slope_m3_s: Floats
    variance: Floats
    last_s: Floats

    def __getitem__(self, rows: slice | Ints) -> "Lines":
        return Lines(
            self.time_s[rows], self.volume_m3[rows], self.slope_m3_s[rows], self.variance[rows], self.last_s[rows]
        )

    def at(self, time_s: Floats) -> Floats:
        return self.volume_m3 + self.slope_m3_s * (time_s - self.time_s)


@dataclass(frozen=True, slots=True)
class Swings:
    """The sharpest rise of the slope in each stretch, and its lowest slope. NaN where the stretch is too short.

    `noise_m3_s` is the sensor's noise over one slope's span. A rise has √6 times that, and a lowest slope √½ times.
    """

    surge_m3_s: Floats
    slowest_m3_s: Floats
    noise_m3_s: float


def measures_volume(well: WetWell) -> bool:
    """False without a shape, or where the sewer shares every rise. Flows are then in m/s of level: relative only."""
    always_surcharged = (
        well.inlet_level_m is not None and well.stop_level_m is not None and well.inlet_level_m <= well.stop_level_m
    )
    return well.has_shape and not always_surcharged


def stored_m3(well: WetWell, level_m: Floats) -> Floats:
    return well.volume_m3(level_m) if well.has_shape else level_m


class Trace:
    """The readings below the inlet, or below the top of the band where the sewer's storage is settled."""

    def __init__(self, level: Series, well: WetWell, noise_m: float, pulses: Series | None = None) -> None:
        """`pulses` is the volume that stations upstream have brought, which is taken off."""
        time_s, level_m = level
        self.ceiling_m = ceiling_m(well)
        if level_m.max() > self.ceiling_m and level_m.size > 2:
            # Judged by its neighbours: picking readings by their own noise would flatten the line near the inlet.
            around_m = np.concatenate([level_m[:1], (level_m[:-2] + level_m[2:]) / 2, level_m[-1:]])
            below = (around_m <= self.ceiling_m - noise_m) & (level_m <= self.ceiling_m + _NOISE_REACH * noise_m)
            time_s, level_m = time_s[below], level_m[below]
        self.time_s = time_s
        mid_m = float(level.value[0]) if well.mid_level_m is None else well.mid_level_m
        low_m3, self._base_m3, high_m3 = stored_m3(well, mid_m + _AREA_DEPTH_M * np.array([-0.5, 0.0, 0.5]))
        self._level_m, self._area_m2 = level_m, max(float(high_m3 - low_m3) / _AREA_DEPTH_M, 1e-6)
        self.noise_m3 = noise_m * self._area_m2

        # Small numbers keep the running sums exact enough for a line through three readings.
        self._base_s = float(level.time_s[0])
        terms = np.empty((5, time_s.size + 1))
        terms[:, 0] = 0.0
        seconds, volume = terms[0, 1:], terms[1, 1:]
        np.subtract(time_s, self._base_s, out=seconds)
        self._volume_m3, self.pulses = stored_m3(well, level_m), pulses
        if pulses is not None:
            brought_m3 = np.interp(time_s, *pulses)
            self._volume_m3, self._level_m = self._volume_m3 - brought_m3, level_m - brought_m3 / self._area_m2
        np.subtract(self._volume_m3, self._base_m3, out=volume)
        np.multiply(seconds, seconds, out=terms[2, 1:])
        np.multiply(seconds, volume, out=terms[3, 1:])
        np.multiply(volume, volume, out=terms[4, 1:])
        self._sums = terms.cumsum(axis=1, out=terms)
        self._padded_s = joined(time_s, np.inf)

    def head(self, first: Ints, after: Ints, span_s: float) -> Ints:
        """The end of the first `span_s` of each stretch, taking in three readings where it has them."""
        by_time = self.time_s.searchsorted(self._padded_s[first] + span_s, side="right")
        end: Ints = np.minimum(np.maximum(by_time, first + _LEAST_READINGS), after)
        return end

    def tail(self, first: Ints, after: Ints, span_s: float) -> Ints:
        """The start of the last `span_s` of each stretch, likewise."""
        by_time = self.time_s.searchsorted(self._padded_s[after - 1] - span_s)
        start: Ints = np.maximum(np.minimum(by_time, after - _LEAST_READINGS), first)
        return start

    def swings(self, first: Ints, after: Ints, readings: int) -> Swings:
        """From pairs of adjoining slopes that each span so many `readings`."""
        span_s = self.time_s[readings:] - self.time_s[:-readings]
        if span_s.size <= readings:
            return Swings(np.full(first.size, np.nan), np.full(first.size, np.nan), 0.0)
        # A surge is taken from the level, whose noise is the same at every depth.
        slope = (self._level_m[readings:] - self._level_m[:-readings]) / span_s
        rise = joined(slope[readings:] - slope[:-readings], 0.0)
        both, volume_m3 = 2 * readings, self._volume_m3
        rate = joined((volume_m3[both:] - volume_m3[:-both]) / (span_s[readings:] + span_s[:-readings]), 0.0)
        room = after - both > first
        bounds = np.minimum(np.array([first, np.maximum(after - both, first)]).T.ravel(), rise.size - 1)
        # On short, rough cycles most readings lie near a bend, which passes for noise. The longest have few.
        usual_s = median(span_s[::_THINNED])
        longest = bounds.reshape(-1, 2)[(after - first).argsort(kind="stable")[-_LONGEST_STRETCHES:]].tolist()
        calm = np.abs(np.concatenate([rise[start:end] for start, end in longest]))
        calm_m = median(calm) * usual_s * _CALM_TO_NOISE if calm.size >= _LEAST_CALM else np.inf
        return Swings(
            surge_m3_s=np.where(room, np.maximum.reduceat(rise, bounds)[::2] * self._area_m2, np.nan),
            slowest_m3_s=np.where(room, np.minimum.reduceat(rate, bounds)[::2], np.nan),
            noise_m3_s=min(self.noise_m3, max(calm_m, _USUAL_NOISE_M) * self._area_m2) / usual_s,
        )

    def lines(self, *stretches: tuple[Ints, Ints]) -> list[Lines]:
        """A line through readings first..after-1, for each (first, after) of equal length."""
        first, after = (np.concatenate(column) for column in zip(*stretches, strict=True))
        count = np.where(after > first + 1, after - first, np.nan)
        sum_t, sum_v, sum_tt, sum_tv, sum_vv = self._sums.take(after, axis=1) - self._sums.take(first, axis=1)
        mean_t, mean_v = sum_t / count, sum_v / count
        spread_tt, spread_tv = np.maximum(sum_tt - sum_t * mean_t, 1e-3), sum_tv - sum_t * mean_v
        slope = spread_tv / spread_tt
        residual = sum_vv - sum_v * mean_v - slope * spread_tv
        bend = _BEND_TO_VARIANCE * np.maximum(residual - (_RESIDUAL_BY_NOISE * count - 1) * self.noise_m3**2, 0)
        variance = (self.noise_m3**2 + bend) / spread_tt
        found = Lines(mean_t + self._base_s, mean_v + self._base_m3, slope, variance, self._padded_s[after - 1])
        size = stretches[0][0].size
        return [found[index * size : (index + 1) * size] for index in range(len(stretches))]
