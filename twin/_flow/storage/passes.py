"""Each fill and each drawdown as a pass of the level through the well: how it bends, and how long each slice takes.

At a steady net flow, the time that the level takes to cross a slice of the well is in proportion to what the slice
holds. Slices are SLICE_M deep, and are numbered from the sensor's zero.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Bools, Floats, Ints
from twin._flow.observation import Observation
from twin._flow.pump_model import LEAST_GAIN, PumpModel
from twin._model.station import WetWell
from twin._signals.reporting import ASSUMED_LEVEL_INTERVAL_S

# Several times a sensor's noise and rounding, and a small part of any working band.
SLICE_M = 0.05
# Further apart than any two levels, so that one sort keeps the passes apart.
_APART_M = 1e4
# A drawdown that is slower than this share of the inflow bends with the inflow more than with the well.
_LEAST_NET_SHARE = 1 / 3


@dataclass(frozen=True, slots=True)
class Passes:
    """A row for each segment of the timeline, with the index of its first and last level reading."""

    seen: Observation
    segment: Ints
    first: Ints
    last: Ints

    def __getitem__(self, rows: Bools) -> "Passes":
        return Passes(self.seen, self.segment[rows], self.first[rows], self.last[rows])

    @property
    def inflow_m3_s(self) -> Floats:
        """The rate at which the next segment began to fill."""
        assert self.seen.slopes is not None
        return np.maximum(self.seen.slopes.long_head.slope_m3_s[self.segment + 1], 0.0)


def find_passes(seen: Observation, among: Bools) -> Passes:
    """Those of the segments `among` that ended today at a switch, and have three readings or more."""
    assert seen.level is not None
    timeline, day, time_s = seen.timeline, seen.window.day, seen.level.time_s
    end_s = timeline.flow_s[1:]
    segment = (among & (end_s >= day.start_s) & (end_s < day.end_s) & (timeline.change[1:] != 0))[:-1].nonzero()[0]
    doubt_s = seen.reporting.interval_s.get("level", ASSUMED_LEVEL_INTERVAL_S)
    began_s = timeline.flow_s[segment]
    from_s = np.maximum(np.minimum(timeline.latest_s[segment], began_s + doubt_s), began_s + seen.reporting.ramp_loss_s)
    to_s = np.maximum(timeline.earliest_s[segment + 1], end_s[segment] - doubt_s)
    first, last = time_s.searchsorted(from_s), time_s.searchsorted(to_s, side="right") - 1
    return Passes(seen, segment, first, last)[last >= first + 2]


def _halves(passes: Passes, well: WetWell, middle: Ints) -> tuple[Floats, Floats]:
    """Each pass's first, middle and last level, and how fast the volume changed in its two parts."""
    assert passes.seen.level is not None
    rows = np.array([passes.first, middle, passes.last])
    time_s, level_m = passes.seen.level.time_s[rows], passes.seen.level.value[rows]
    volume_m3 = well.volume_m3(level_m)
    return level_m, (volume_m3[1:] - volume_m3[:-1]) / (time_s[1:] - time_s[:-1])


def fill_bends(fills: Passes, well: WetWell) -> Floats:
    """The logarithm of how much more the upper half of each fill seems to hold than `well` says."""
    _, (low, high) = _halves(fills, well, (fills.first + fills.last) // 2)
    rising = (low > 0) & (high > 0)
    return np.asarray(np.log(low[rising] / high[rising]))


def drawdown_bends(runs: Passes, well: WetWell, model: PumpModel, split_m: float | None = None) -> Floats:
    """The same for each drawdown, allowing for the pump giving more at a higher level.

    With `split_m`, the parts above and below that level are compared instead of the halves.
    """
    assert runs.seen.level is not None
    middle = (runs.first + runs.last) // 2
    if split_m is not None:
        above = np.append(0, (runs.seen.level.value > split_m).cumsum())
        middle = np.clip(runs.first + above[runs.last] - above[runs.first], runs.first + 1, runs.last - 1)
    level_m, (high, low) = _halves(runs, well, middle)
    rise_m = (level_m[1:] + level_m[:-1]) / 2 - (well.mid_level_m or level_m[1])
    high_gain, low_gain = np.maximum(model.gain(rise_m), LEAST_GAIN)
    inflow = runs.inflow_m3_s
    expected = (inflow - low) * high_gain / low_gain - inflow
    falling = (high < 0) & (expected > _LEAST_NET_SHARE * inflow)
    return np.asarray(np.log(expected[falling] / -high[falling]))


def slice_times(passes: Passes, slices: Ints) -> Floats:
    """The seconds that each pass (a row) took to cross each of some adjoining slices. NaN where it did not cross.

    A pass's readings are first put in order of level, so that noise never makes it cross a level twice.
    """
    assert passes.seen.level is not None
    time_s, level_m = passes.seen.level
    counts = passes.last - passes.first + 1
    row = np.repeat(np.arange(counts.size), counts)
    index = np.arange(row.size) + np.repeat(passes.first - counts.cumsum() + counts, counts)
    way = np.where(level_m[passes.last] >= level_m[passes.first], 1.0, -1.0)
    ordered = np.sort(row * _APART_M + way[row] * level_m[index])
    # Readings that were rounded to one level stand for it at their mean time.
    keys, starts, ties = np.unique(ordered, return_index=True, return_counts=True)
    at_s = np.add.reduceat(time_s[index] - time_s[0], starts) / ties
    wanted = (np.arange(counts.size) * _APART_M)[:, None] + way[:, None] * slice_edges_m(slices)
    ends = counts.cumsum()
    inside = (wanted >= ordered[ends - counts, None]) & (wanted <= ordered[ends - 1, None])
    return np.abs(np.diff(np.where(inside, np.interp(wanted, keys, at_s), np.nan)))


def slices_between(low_m: float, high_m: float) -> Ints:
    """The slices that lie wholly between two levels."""
    return np.arange(int(np.ceil(low_m / SLICE_M - 1e-9)), int(np.floor(high_m / SLICE_M + 1e-9)))


def slice_edges_m(slices: Ints) -> Floats:
    return np.append(slices, slices[-1] + 1) * SLICE_M


def slice_volumes_m3(well: WetWell, slices: Ints) -> Floats:
    return np.maximum(np.diff(well.volume_m3(slice_edges_m(slices))), 1e-9)
