"""What may be changed, and whether a change makes sense at a station."""

import datetime as dt
from dataclasses import dataclass, replace
from itertools import pairwise

from twin._model.station import Station, Table, WetWell

_MOST_TIMES = 24


class WhatIfError(ValueError):
    """The replay cannot be made. The message says what is missing or wrong, and the cure."""


@dataclass(frozen=True, kw_only=True)
class Change:
    """Whatever is not given stays as it is. Times are on the station's clock, and come round every day.

    The new pump takes the place of those in `pumps`, or else of all. It is given by a curve, by a point on its curve
    (flow and head), or by the flow alone that it would deliver here. A pump-down starts a pump whatever the level. A
    flush adds water to the well.
    """

    start_level_m: float | None = None
    stop_level_m: float | None = None
    lag_start_level_m: float | None = None
    pumps: tuple[str, ...] = ()
    pump_flow_m3_s: float | None = None
    pump_head_m: float | None = None
    pump_curve: Table = ()
    pump_efficiency_pct: float | None = None
    pump_down_at: tuple[dt.time, ...] = ()
    pump_down_level_m: float | None = None
    flush_at: tuple[dt.time, ...] = ()
    flush_volume_m3: float | None = None
    flush_flow_m3_s: float | None = None

    def replaces(self, pump_id: str) -> bool:
        return bool(self.pump_flow_m3_s or self.pump_curve) and (not self.pumps or pump_id in self.pumps)


def changed_well(station: Station, change: Change) -> WetWell:
    """The well with its new set points, all three of which it then has."""
    well = station.wet_well
    missing = [] if well.has_shape else ["the wet well's shape (wet_well.diameter, area, areas or volumes)"]
    missing += [f"wet_well.{name}_level" for name in ("stop", "start") if getattr(well, f"{name}_level_m") is None]
    if missing or well.stop_level_m is None or well.start_level_m is None:
        raise WhatIfError(f"the replay needs {' and '.join(missing)}. Add that to the station file")
    stop_m = well.stop_level_m if change.stop_level_m is None else change.stop_level_m
    start_m = well.start_level_m if change.start_level_m is None else change.start_level_m
    lag_m = well.lag_start_level_m if change.lag_start_level_m is None else change.lag_start_level_m
    if start_m <= stop_m:
        raise WhatIfError(f"the stop level, {stop_m:g} m, must lie below the start level, {start_m:g} m")
    if well.overflow_level_m is not None and start_m >= well.overflow_level_m:
        raise WhatIfError(f"the start level, {start_m:g} m, must lie below the overflow, {well.overflow_level_m:g} m")
    if lag_m is not None and lag_m < start_m and len(station.pumps) > 1:
        raise WhatIfError(
            f"the start level, {start_m:g} m, lies above the lag start level, {lag_m:g} m. Change that one too"
        )
    if change.pump_down_level_m is not None and change.pump_down_level_m > stop_m:
        raise WhatIfError(f"the pump-down level must lie at or below the stop level, {stop_m:g} m")
    well = replace(well, stop_level_m=stop_m, start_level_m=start_m, lag_start_level_m=lag_m)
    if not well.working_volume_m3:
        raise WhatIfError("the well holds no volume between those stop and start levels. Move them apart")
    return well


def check(station: Station, change: Change) -> None:
    ids = [pump.id for pump in station.pumps]
    if stranger := next((name for name in change.pumps if name not in ids), None):
        raise WhatIfError(f"{station.id} has no pump {stranger[:64]!r}. Give one of {', '.join(ids)}")
    sizes = (change.pump_flow_m3_s, change.pump_head_m, change.flush_volume_m3, change.flush_flow_m3_s)
    new_pump = change.pump_flow_m3_s or change.pump_curve
    curve, efficiency_pct = change.pump_curve, change.pump_efficiency_pct
    if any(size is not None and not size > 0 for size in sizes):
        raise WhatIfError("a flow, head or volume must be more than zero")
    if curve and (change.pump_flow_m3_s or change.pump_head_m):
        raise WhatIfError("give the new pump's curve, or its flow and head, but not both")
    if not new_pump and (change.pumps or change.pump_head_m or efficiency_pct is not None):
        raise WhatIfError("the new pump needs a flow or a curve")
    if len(curve) == 1 or any(b[0] <= a[0] or b[1] >= a[1] for a, b in pairwise(curve)):
        raise WhatIfError("the new pump's curve needs two points or more, with the head falling as the flow rises")
    if efficiency_pct is not None and not 1 <= efficiency_pct <= 100:
        raise WhatIfError("the new pump's efficiency must be from 1 to 100%")
    _check_timers(change)


def _check_timers(change: Change) -> None:
    if change.pump_down_level_m is not None and not change.pump_down_at:
        raise WhatIfError("a pump-down level needs the times of the pump-down")
    if change.flush_at and not change.flush_volume_m3:
        raise WhatIfError("a flush needs the volume of water that it adds. To add none, ask for a pump-down")
    if (change.flush_volume_m3 or change.flush_flow_m3_s) and not change.flush_at:
        raise WhatIfError("a flush needs its times")
    if max(len(change.flush_at), len(change.pump_down_at)) > _MOST_TIMES:
        raise WhatIfError(f"give at most {_MOST_TIMES} times a day")
