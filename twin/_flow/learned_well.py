"""A wet well together with the storage of the sewer that backs up into it, and how far up that is known."""

import math
from dataclasses import dataclass

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import Table, WetWell

# A level runs about this far past a set point before the pump turns it.
OVERSHOOT_M = 0.15


@dataclass(frozen=True, kw_only=True)
class LearnedWell(WetWell):
    """The drawn well, with `sewer` (level m, volume m³) added to what it holds.

    `inlet_level_m` is the stated inlet, or the one that was found. The storage is known up to `known_to_m`. Up to
    `ceiling_m` it also fills and drains with no lag, so that a drawdown there gives a pump's flow; `volume_sd` is the
    relative standard deviation that the learned part adds to such a flow.
    """

    sewer: Table
    known_to_m: float
    ceiling_m: float
    volume_sd: float

    def volume_m3(self, level_m: Floats) -> Floats:
        held_m3 = super().volume_m3(level_m)
        if self.sewer:
            levels_m, sewer_m3 = np.array(self.sewer).T
            held_m3 = held_m3 + np.interp(level_m, levels_m, sewer_m3)
        return held_m3

    @property
    def working_volume_m3(self) -> float | None:
        """As drawn, since it is a design value."""
        if self.stop_level_m is None or self.start_level_m is None:
            return None
        low_m3, high_m3 = super().volume_m3(np.array([self.stop_level_m, self.start_level_m]))
        return float(high_m3 - low_m3)


def ceiling_m(well: WetWell) -> float:
    """The level up to which a change of level gives a pump's flow."""
    if isinstance(well, LearnedWell):
        return well.ceiling_m
    if well.inlet_level_m is not None and well.inlet_level_m > (well.stop_level_m or -math.inf):
        return well.inlet_level_m
    return math.inf


def volume_sd(well: WetWell) -> float:
    """The relative doubt that learned storage adds to a flow. It is 0 where flows rest on the drawing alone."""
    return well.volume_sd if isinstance(well, LearnedWell) else 0.0


def known_to_m(well: WetWell) -> float:
    """The level up to which the storage is known. With no inlet stated, the drawing holds where the pumps work."""
    if isinstance(well, LearnedWell):
        return well.known_to_m
    if not well.has_shape:
        return -math.inf
    if well.inlet_level_m is not None:
        return well.inlet_level_m
    return (well.lag_start_level_m or well.start_level_m or math.inf) + OVERSHOOT_M


def why_storage_is_unknown(well: WetWell, level_m: float) -> str | None:
    """None where the storage at this level is known. Give it the well of the day's observation."""
    if level_m <= known_to_m(well):
        return None
    if not well.has_shape:
        return "needs the well's shape: wet_well.diameter, area, areas or volumes"
    if well.inlet_level_m is None:
        return "the sewer may store water at this level: needs wet_well.inlet_level, or a pump-down from this high"
    return "the level stood above the inlet, where no pump-down has yet shown what the sewer stores"


def room_m3(well: WetWell, from_m: float, to_m: float) -> tuple[float, bool]:
    """What a well with a shape and its sewer hold between two levels, and whether all of that is known.

    Where it is not known only the drawn well is counted, so a holding time from it errs on the short side.
    """
    known_m = min(max(known_to_m(well), from_m), to_m)
    low_m3, known_m3 = well.volume_m3(np.array([from_m, known_m]))
    above_m3, top_m3 = WetWell.volume_m3(well, np.array([known_m, to_m]))
    return float(known_m3 - low_m3 + top_m3 - above_m3), known_m >= to_m
