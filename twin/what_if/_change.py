"""What may be changed, and whether a change makes sense at a station."""

import datetime as dt
import math
from dataclasses import dataclass, replace
from itertools import pairwise

from twin._model.station import Station, Table, WetWell
from twin._results.rows import Quantity
from twin._results.sentences import Phrase, phrase
from twin.outlook import Storm
from twin.units import System

_MOST_TIMES = 24


class WhatIfError(ValueError):
    """The replay cannot be made. The message says what is missing or wrong, and the cure."""

    def __init__(self, message: str | Phrase) -> None:
        super().__init__(written(message, "si"))
        self._message = message

    def written(self, system: System) -> str:
        """The message in SI or US units."""
        return written(self._message, system)


def written(words: str | Phrase, system: System) -> str:
    return words if isinstance(words, str) else words.written(system)


def with_levels(wording: str, **levels_m: float) -> Phrase:
    return phrase(wording, **{name: Quantity(level_m, "m", "as_given") for name, level_m in levels_m.items()})


@dataclass(frozen=True, kw_only=True)
class Change:
    """Whatever is not given stays as it is. Times are on the station's clock.

    The new pump takes the place of those in `pumps`, or else of all. It is given by a curve, by a point on its curve
    (flow and head), or by the flow alone that it would deliver here. A pump-down starts a pump whatever the level. A
    flush adds water to the well. Both come round every day.

    The added inflow is steady, while `homes` follow the domestic daily pattern, each with `home_flow_m3_s` or else
    HOME_FLOW_M3_S. `pumps_out` are out throughout. The storm and the power cut come once, on `event_date` or else on a
    day of middling inflow. Without a time, the storm ends with the day's peak hour, and the cut begins at the peak.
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
    added_inflow_m3_s: float | None = None
    homes: int | None = None
    home_flow_m3_s: float | None = None
    pumps_out: tuple[str, ...] = ()
    power_cut_s: float | None = None
    power_cut_at: dt.time | None = None
    storm: Storm | None = None
    event_date: dt.date | None = None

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

    def refusal(wording: str) -> WhatIfError:
        overflow_m = well.overflow_level_m or 0.0
        return WhatIfError(with_levels(wording, stop=stop_m, start=start_m, lag=lag_m or 0.0, overflow=overflow_m))

    if start_m <= stop_m:
        raise refusal("the stop level, {stop}, must lie below the start level, {start}")
    if well.overflow_level_m is not None and start_m >= well.overflow_level_m:
        raise refusal("the start level, {start}, must lie below the overflow, {overflow}")
    if lag_m is not None and lag_m < start_m and len(station.pumps) > 1:
        raise refusal("the start level, {start}, lies above the lag start level, {lag}. Change that one too")
    if change.pump_down_level_m is not None and change.pump_down_level_m > stop_m:
        raise refusal("the pump-down level must lie at or below the stop level, {stop}")
    well = replace(well, stop_level_m=stop_m, start_level_m=start_m, lag_start_level_m=lag_m)
    if not well.working_volume_m3:
        raise WhatIfError("the well holds no volume between those stop and start levels. Move them apart")
    return well


def check(station: Station, change: Change) -> None:
    ids = [pump.id for pump in station.pumps]
    if stranger := next((name for name in (*change.pumps, *change.pumps_out) if name not in ids), None):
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
    _check_loads(change)


def _check_loads(change: Change) -> None:
    sizes = [change.added_inflow_m3_s, change.homes, change.home_flow_m3_s, change.power_cut_s]
    sizes += [change.storm.depth_mm, change.storm.hours] if change.storm else []
    if any(size is not None and not 0 < size < math.inf for size in sizes):
        raise WhatIfError("added inflow, homes and their flow, a power cut and a storm must each be more than zero")
    if change.home_flow_m3_s and not change.homes:
        raise WhatIfError("the flow of a home needs the number of homes")
    if change.power_cut_at is not None and not change.power_cut_s:
        raise WhatIfError("a power cut needs its length")
    if change.event_date and not (change.storm or change.power_cut_s):
        raise WhatIfError("the date is that of a storm or a power cut. Give one of those too")


def _check_timers(change: Change) -> None:
    if change.pump_down_level_m is not None and not change.pump_down_at:
        raise WhatIfError("a pump-down level needs the times of the pump-down")
    if change.flush_at and not change.flush_volume_m3:
        raise WhatIfError("a flush needs the volume of water that it adds. To add none, ask for a pump-down")
    if (change.flush_volume_m3 or change.flush_flow_m3_s) and not change.flush_at:
        raise WhatIfError("a flush needs its times")
    if max(len(change.flush_at), len(change.pump_down_at)) > _MOST_TIMES:
        raise WhatIfError(f"give at most {_MOST_TIMES} times a day")
