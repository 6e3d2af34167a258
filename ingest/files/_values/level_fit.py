"""A level that does not fit the well is most often in another unit than the one it is read in."""

import numpy as np
from numpy.typing import NDArray

from ingest._units import conversion
from twin import Station

_OTHER_UNITS_M = {unit: conversion(unit, "m").scale for unit in ("ft", "in", "cm", "mm", "m")}
_DEEPEST_M = 40.0
_FEWEST_READINGS = 10


def level_misfit(level_m: NDArray[np.float64], scale: float, station: Station) -> tuple[str, str | None] | None:
    """What is odd about levels that were multiplied by `scale`, and the unit in which they would fit, if any."""
    if level_m.size < _FEWEST_READINGS:
        return None
    well = station.wet_well
    low, middle, high = np.sort(level_m)[[level_m.size // 20, level_m.size // 2, -1 - level_m.size // 20]].tolist()
    seen = f"lies mostly from {low:.2f} to {high:.2f} m"
    others = {unit: size / scale for unit, size in _OTHER_UNITS_M.items() if abs(size / scale - 1) > 0.01}
    stop, start = well.stop_level_m, well.start_level_m
    if stop is not None and start is not None:
        band = start - stop
        told = f"{seen}, but the pumps stop at {stop:.2f} m and start at {start:.2f} m"

        def off_m(factor: float) -> float:
            return float(abs(low * factor - stop) + abs(high * factor - start))

        unit = min(others, key=lambda unit: off_m(others[unit]))
        if off_m(1) > band and off_m(others[unit]) < 0.5 * band:
            return told, unit
        top = well.overflow_level_m or (well.high_level_m or start) + 2 * band
        return (told, None) if middle > top or high < stop else None
    brim = well.overflow_level_m or well.high_level_m or (well.volumes[-1][0] if well.volumes else None)
    if brim is not None and middle > brim:
        return f"{seen}, but the station file has the well full at {brim:.2f} m", None
    return (f"{seen}, which is more than a well is deep", None) if high - low > _DEEPEST_M else None
