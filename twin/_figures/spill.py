"""Time at the overflow, and a rough volume.

Nothing measures a spill. The rate at which the well was gaining just before it reached the weir is inflow less
pumping, and is taken to go over the weir for as long as the level stays there:

    volume = dV/dt on the way up * time at the weir.

This is wrong by as much as the inflow or the pumping changes during the spill, so a long spill's volume is a guide.
"""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import stretches
from twin._flow.learned_well import known_to_m
from twin._flow.volume_trace import measures_volume
from twin._runs.sighting import Sighting

# The rise is measured over this time. A longer one has less noise, but is further from the inflow at the weir.
_APPROACH_S = 300.0
# A level that returns to the weir within this time has barely left it, so the rate of the first rise is kept.
_SAME_SPILL_S = 3600.0
# The weir is taken this many standard deviations of noise low, so that nearly every reading in a spill counts.
_WEIR_MARGIN_SD = 3
# The least margin allows for rounding. The most keeps a noisy sensor from turning a high level into a spill.
_WEIR_MARGIN_MIN_M = 0.01
WEIR_MARGIN_MAX_M = 0.05


@dataclass(frozen=True, kw_only=True, slots=True)
class Spill:
    """One day's part of a spill. `to_s` is its last reading at the weir."""

    to_s: float
    seconds: float
    volume_m3: float | None


@dataclass(kw_only=True, slots=True)
class SpillMemory:
    """The latest spill's rate, and its last reading, for one that goes on past midnight."""

    excess_m3_s: float | None = None
    last_s: float = 0.0


def weir_level_m(seen: Sighting) -> float | None:
    """The level that counts as a spill. It is a little under the weir, as half of the readings there are."""
    overflow_m = seen.station.wet_well.overflow_level_m
    margin_m = min(max(_WEIR_MARGIN_SD * seen.reporting.noise_m, _WEIR_MARGIN_MIN_M), WEIR_MARGIN_MAX_M)
    return None if overflow_m is None else overflow_m - margin_m


def find_spills(seen: Sighting, memory: SpillMemory) -> list[Spill]:
    """Today's part of each spill. Each reading at the weir counts the wait before it, unless that was a gap."""
    weir_m = weir_level_m(seen)
    if weir_m is None or seen.level is None or seen.level.value.max() < weir_m:
        return []
    time_s, day = seen.level.time_s, seen.window.day
    today_first, today_after = time_s.searchsorted((day.start_s, day.end_s)).tolist()
    spills = []
    for first, after in zip(*(ends.tolist() for ends in stretches(seen.level.value >= weir_m)), strict=True):
        start = max(first, today_first)
        inside_s = time_s[start : min(after, today_after)]
        if not inside_s.size:
            continue
        if inside_s[0] - memory.last_s > _SAME_SPILL_S:
            memory.excess_m3_s = _excess_m3_s(seen, first)
        memory.last_s = float(inside_s[-1])
        waits_s = np.diff(inside_s, prepend=time_s[max(start - 1, 0)])
        seconds = float(waits_s[waits_s <= seen.reporting.gap_s].sum())
        volume_m3 = None if memory.excess_m3_s is None else memory.excess_m3_s * seconds
        spills.append(Spill(to_s=memory.last_s, seconds=seconds, volume_m3=volume_m3))
    return spills


def _excess_m3_s(seen: Sighting, reached: int) -> float | None:
    """The rate at which the well gained before reading `reached`. None if no rise was seen.

    Above the inlet the sewer stores some of the gain. Until that has been learned, the larger of the rates just under
    the weir and just under the inlet is taken.
    """
    well = seen.station.wet_well
    if seen.level is None or not measures_volume(well):
        return None
    time_s, level_m = seen.level.time_s[:reached], seen.level.value[:reached]
    ends = [reached]
    unknown = level_m.size and level_m[-1] > known_to_m(well)
    if unknown and well.inlet_level_m is not None and (below := (level_m < well.inlet_level_m).nonzero()[0]).size:
        ends.append(int(below[-1]) + 1)
    gains = []
    for end in ends:
        if end >= 2:
            first = min(int(time_s.searchsorted(time_s[end - 1] - _APPROACH_S)), end - 2)
            low_m3, high_m3 = well.volume_m3(level_m[[first, end - 1]])
            gains.append(float((high_m3 - low_m3) / (time_s[end - 1] - time_s[first])))
    return max(gains) if gains and max(gains) > 0 else None
