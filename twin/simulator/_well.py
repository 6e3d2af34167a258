"""The wet well together with the sewer that backs up into it."""

import math

import numpy as np

from twin._base.arrays import Floats
from twin._model.station import WetWell
from twin.simulator._scenario import Plant

_SLICE_M = 0.01
_FAR_M = 1e4


class Well:
    """Set points and storage. `levels_m` slices the depth that the pumps work over."""

    def __init__(self, drawn: WetWell, plant: Plant) -> None:
        if not drawn.has_shape or drawn.stop_level_m is None or drawn.start_level_m is None:
            raise ValueError("the simulation needs the wet well's shape, stop level and start level")
        if drawn.stop_level_m >= drawn.start_level_m:
            raise ValueError("the stop level must be below the start level")
        self.stop_m, self.start_m = drawn.stop_level_m, drawn.start_level_m
        self.mid_m = (self.stop_m + self.start_m) / 2
        self.lag_m = self.start_m + 0.2 if drawn.lag_start_level_m is None else drawn.lag_start_level_m
        self.pump_down_m = self.stop_m - min(0.3, abs(self.stop_m) / 2)
        self.high_m = self.lag_m + 0.4 if drawn.high_level_m is None else drawn.high_level_m
        overflow_m = drawn.overflow_level_m
        inlet_m = drawn.inlet_level_m if plant.inlet_level_m is None else plant.inlet_level_m
        self.top_m = self.start_m + 3 if overflow_m is None else overflow_m
        self.levels_m = np.arange(self.pump_down_m, self.top_m + _SLICE_M, _SLICE_M)

        marks_m = [level for level in (self.stop_m, self.start_m, inlet_m, -_FAR_M, _FAR_M) if level is not None]
        self._table_m = np.unique(np.append(self.levels_m, marks_m).round(9))
        self._table_m3 = drawn.volume_m3(self._table_m)
        if inlet_m is not None:
            inlet_area_m2 = np.diff(drawn.volume_m3(np.array([inlet_m, inlet_m + _SLICE_M])))[0] / _SLICE_M
            sewer_m3 = plant.sewer_storage * inlet_area_m2 * np.maximum(self._table_m - inlet_m, 0)
            self._table_m3 = self._table_m3 + sewer_m3
        self.overflow_m3 = math.inf if overflow_m is None else self.volume_m3(overflow_m)
        self.slice_tops_m3: list[float] = np.interp(
            self.levels_m[:-1] + _SLICE_M / 2, self._table_m, self._table_m3
        ).tolist()

    def volume_m3(self, level_m: float) -> float:
        return float(np.interp(level_m, self._table_m, self._table_m3))

    def level_m(self, volume_m3: Floats) -> Floats:
        level_m: Floats = np.interp(volume_m3, self._table_m3, self._table_m)
        return level_m
