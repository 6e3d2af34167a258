"""How variable-speed drives set their pumps' flow between the stop and start levels.

A drive has a least speed, not a least flow. Near its shut-off head a slow pump's flow falls fast with the level, so the
well may settle low on a small inflow and never reach the stop level. That decides how often the pumps start.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

import numpy as np

from twin._flow.pump_model import PumpModel
from twin._forward.well import Well

# The speed and the flow change in so many steps from the stop level to the start level. Half are above mid level.
_STEPS = 8
# A drive that holds the level eases it back to the middle, and does not race there at full speed.
_RECOVERY_S = 180.0


@dataclass(frozen=True, kw_only=True)
class Drive:
    """At its least speed and mid level, a pump gives `least_share` of its full flow. Below mid level it runs so.

    Above it, a `proportional` drive speeds up with the level, to full speed at the start level, alone or in company.
    Any other matches the inflow to hold mid level, and runs at full speed in company.
    """

    least_share: float = 0.4
    proportional: bool = False
    model: PumpModel = field(default_factory=lambda: PumpModel(design_flow_m3_s=None))


class Steering:
    """A drive in one well. `rise_m` is how far that well's mid level lies above the one that the drive was set at."""

    def __init__(self, drive: Drive, well: Well, rise_m: float) -> None:
        self._proportional, self._mid_m3 = drive.proportional, well.mid_m3
        edges_m = np.linspace(well.shape.stop_level_m or 0.0, well.shape.start_level_m or 0.0, _STEPS + 1)
        rises_m = (edges_m[:-1] + edges_m[1:]) / 2 - edges_m[_STEPS // 2]
        speeds = np.linspace(math.sqrt(drive.model.static_share), 1.0, 200)
        least = float(np.interp(drive.least_share, drive.model.gain(np.zeros(1), speeds), speeds))
        opened = np.maximum(2 * rises_m / (edges_m[-1] - edges_m[0]), 0.0) * drive.proportional
        self._shares = np.minimum(drive.model.gain(rises_m + rise_m, least + (1 - least) * opened), 1.0).tolist()
        self._edges_m3 = [well.stop_m3, *map(well.volume_m3, edges_m[1:-1]), well.starts_m3[0]]

    def slows(self, pumps: int, volume_m3: float) -> bool:
        """Whether so many running pumps, all on drives, may be below full speed."""
        return (pumps == 1 or self._proportional) and self._edges_m3[0] < volume_m3 <= self._edges_m3[-1]

    def steer(self, volume_m3: float, inflow_m3_s: float, full_m3_s: float) -> tuple[float, float, float]:
        """The flow, and the volumes between which it holds. On an edge, an inflow between two flows holds the level."""
        below, above = bisect_left(self._edges_m3, volume_m3) - 1, bisect_right(self._edges_m3, volume_m3) - 1
        least, most = self._flow_m3_s(below, inflow_m3_s, full_m3_s), self._flow_m3_s(above, inflow_m3_s, full_m3_s)
        ceiling_m3 = self._edges_m3[above + 1] if above < _STEPS else math.inf
        return least if inflow_m3_s < least else min(inflow_m3_s, most), self._edges_m3[below], ceiling_m3

    def _flow_m3_s(self, step: int, inflow_m3_s: float, full_m3_s: float) -> float:
        if step == _STEPS:
            return full_m3_s
        flow_m3_s: float = self._shares[step] * full_m3_s
        if self._proportional or step < _STEPS // 2:
            return flow_m3_s
        surplus_m3 = (self._edges_m3[step] + self._edges_m3[step + 1]) / 2 - self._mid_m3
        return min(max(inflow_m3_s + surplus_m3 / _RECOVERY_S, flow_m3_s), full_m3_s)
