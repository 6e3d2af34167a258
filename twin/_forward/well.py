"""A wet well as a forward run sees it: set points and the overflow as volumes, with the sewer's known storage."""

import math

import numpy as np

from twin._base.arrays import Floats
from twin._base.cycle_formulas import FURTHER_LAG_M
from twin._flow.learned_well import LearnedWell, known_to_m
from twin._model.station import WetWell

LAG_ABOVE_START_M = 0.2
# Above the lag level the pumps gain with the level, in so many steps. Without an overflow, they gain over this height.
_BANDS, _BANDS_WITHOUT_OVERFLOW_M = 5, 3.0
# With no overflow level, a well that its pumps cannot hold rises without end. Its level is followed this far.
_REACH_M = 1e5
_TABLE_ROWS = 200


class Well:
    """Give it a well with a shape and stop and start levels: the drawn one, or a `LearnedWell`.

    Above the level to which the sewer's storage is known, only the drawn well counts, so a spill errs early.
    `starts_m3` has the volume at which each further pump starts. From `bands_m3[i]` up, the level is taken to stand
    `rises_m[i + 1]` above mid level. The last band is the overflow itself, if there is one.
    """

    def __init__(self, well: WetWell, pumps: int) -> None:
        assert well.start_level_m is not None
        assert well.stop_level_m is not None
        self.shape, mid_m = well, (well.stop_level_m + well.start_level_m) / 2
        lag_m = well.start_level_m + LAG_ABOVE_START_M if well.lag_start_level_m is None else well.lag_start_level_m
        top_m = lag_m + _BANDS_WITHOUT_OVERFLOW_M if well.overflow_level_m is None else well.overflow_level_m
        starts_m = np.append(well.start_level_m, lag_m + FURTHER_LAG_M * np.arange(pumps - 1))[:pumps]
        bands_m = np.linspace(min(lag_m, top_m), top_m, _BANDS + 1)
        marks_m = np.array([well.stop_level_m, mid_m, -_REACH_M, _REACH_M])
        sewer = well.sewer if isinstance(well, LearnedWell) else ()
        rows_m = [min(known_to_m(well), top_m), *(level_m for level_m, _ in (*well.areas, *well.volumes, *sewer))]
        grid_m = np.linspace(min(well.stop_level_m, 0.0), top_m, _TABLE_ROWS)
        self._levels_m = np.unique(np.concatenate((marks_m, starts_m, bands_m, rows_m, grid_m)))
        known_m = np.minimum(self._levels_m, known_to_m(well))
        sewer_m3 = well.volume_m3(known_m) - WetWell.volume_m3(well, known_m)
        self._volumes_m3 = WetWell.volume_m3(well, self._levels_m) + sewer_m3

        self.stop_m3, self.mid_m3 = self.volume_m3(well.stop_level_m), self.volume_m3(mid_m)
        self.overflow_m3 = math.inf if well.overflow_level_m is None else self.volume_m3(top_m)
        self.starts_m3: list[float] = np.interp(starts_m, self._levels_m, self._volumes_m3).tolist()
        self.bands_m3: list[float] = np.interp(bands_m, self._levels_m, self._volumes_m3).tolist()
        self.rises_m: list[float] = [0.0, *((bands_m[:-1] + bands_m[1:]) / 2 - mid_m).tolist(), top_m - mid_m]

    def volume_m3(self, level_m: float) -> float:
        return float(np.interp(level_m, self._levels_m, self._volumes_m3))

    def level_m(self, volume_m3: Floats) -> Floats:
        """The lowest level that holds each volume."""
        # A trace less, since a table may give several levels the same volume.
        level_m: Floats = np.interp(volume_m3 - 1e-9, self._volumes_m3, self._levels_m)
        return level_m
