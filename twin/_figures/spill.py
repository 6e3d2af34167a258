"""Time at the overflow, and a rough volume. Nothing measures a spill, so it is taken from how fast the well filled."""

from dataclasses import dataclass

import numpy as np

from twin._base.arrays import stretches
from twin._flow.observation import Observation
from twin._flow.volume_trace import measures_volume

_APPROACH_S = 300.0
_SAME_SPILL_S = 3600.0

WEIR_MARGIN_MAX_M = 0.05


@dataclass(frozen=True, kw_only=True, slots=True)
class Spill:
    to_s: float
    seconds: float
    volume_m3: float | None


@dataclass(kw_only=True, slots=True)
class SpillMemory:
    excess_m3_s: float | None = None
    last_s: float = 0.0


def weir_level_m(seen: Observation) -> float | None:
    """A level held at the weir reads a little under it half of the time."""
    overflow_m = seen.station.wet_well.overflow_level_m
    return None if overflow_m is None else overflow_m - min(max(3 * seen.reporting.noise_m, 0.01), WEIR_MARGIN_MAX_M)


def find_spills(seen: Observation, memory: SpillMemory) -> list[Spill]:
    """Today's part of each."""
    weir_m = weir_level_m(seen)
    if weir_m is None or seen.level is None or seen.level.value.max() < weir_m:
        return []
    time_s, day = seen.level.time_s, seen.window.day
    spills = []
    for first, after in zip(*(ends.tolist() for ends in stretches(seen.level.value >= weir_m)), strict=True):
        inside_s = time_s[
            max(first, int(time_s.searchsorted(day.start_s))) : min(after, int(time_s.searchsorted(day.end_s)))
        ]
        if not inside_s.size:
            continue
        if inside_s[0] - memory.last_s > _SAME_SPILL_S:
            memory.excess_m3_s = _excess_m3_s(seen, first)
        memory.last_s = float(inside_s[-1])
        start = int(time_s.searchsorted(inside_s[0]))
        waits_s = np.diff(inside_s, prepend=time_s[max(start - 1, 0)])
        seconds = float(waits_s[waits_s <= seen.reporting.gap_s].sum())
        volume_m3 = None if memory.excess_m3_s is None else memory.excess_m3_s * seconds
        spills.append(Spill(to_s=memory.last_s, seconds=seconds, volume_m3=volume_m3))
    return spills


def _excess_m3_s(seen: Observation, reached: int) -> float | None:
    """What the well gained on the way up. The sewer's own storage hides some above the inlet, so the larger of the
    gains just under the weir and just under the inlet is taken."""
    well = seen.station.wet_well
    if seen.level is None or not measures_volume(well):
        return None
    time_s, level_m = seen.level.time_s[:reached], seen.level.value[:reached]
    ends = [reached]
    if well.inlet_level_m is not None and (below := (level_m < well.inlet_level_m).nonzero()[0]).size:
        ends.append(int(below[-1]) + 1)
    gains = []
    for end in ends:
        if end >= 2:
            first = min(int(time_s.searchsorted(time_s[end - 1] - _APPROACH_S)), end - 2)
            low_m3, high_m3 = well.volume_m3(level_m[[first, end - 1]])
            gains.append(float((high_m3 - low_m3) / (time_s[end - 1] - time_s[first])))
    return max(gains) if gains and max(gains) > 0 else None
