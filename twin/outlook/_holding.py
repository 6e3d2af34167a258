"""How long a well holds with no pumps, by the hour at which they stop: in dry weather, and in a storm."""

from dataclasses import replace

import numpy as np

from twin._base.arrays import Floats
from twin._base.calendar import HOUR_S
from twin._engine.prospect import read
from twin._figures.time_left import seconds_to_fill
from twin._flow.learned_well import room_m3
from twin._flow.storage import with_storage
from twin._inflow.forecast import forecast
from twin._inflow.model import starting_at
from twin._model.readings import Series
from twin._model.station import Station
from twin.outlook._reasons import NO_INFLOW, NO_PROSPECT, ON_ROUNDS, WELL_ALONE, well_lacks
from twin.outlook._results import HOURS, HoldingTable, leave_unknown
from twin.outlook._storm import Storm

# A storm that most temperate places see about once a year.
DESIGN_STORM = Storm(depth_mm=25.0, hours=6.0)
_STEPS_AN_HOUR = 6


def holding_by_hour(station: Station, prospect: str | None, *, storm: Storm = DESIGN_STORM) -> HoldingTable:
    """The storm falls on dry ground. With no prospect, the table rests on the station file alone."""
    table = HoldingTable(station=station.id, storm_mm=storm.depth_mm, storm_hours=storm.hours)
    known = read(prospect)
    well = (with_storage(station, known.storage) if known else station).wet_well
    if (lacks := well_lacks(well, "start", "overflow")) or well.start_level_m is None or well.overflow_level_m is None:
        leave_unknown(table, lacks)
        return table
    held_m3, is_known = room_m3(well, well.start_level_m, well.overflow_level_m)
    table.storage_m3, table.is_least = round(held_m3, 2), not is_known

    learned = known.inflow if known and known.inflow.pattern else None
    model = learned or starting_at(station.design_inflow_m3_s or 0.0)
    # The usual day: no rain of the past, and none of the latest errors.
    model = replace(model, until_s=None, catchment=[], missed=(0.0, 0.0), pattern=model.pattern if learned else [])
    fallen = Series(np.array([0.0, storm.hours * HOUR_S]), np.array([0.0, storm.depth_mm]))
    coming = forecast(replace(station, timezone="UTC"), model, 0.0, round(storm.hours) + 2 * HOURS, fallen)
    if coming is None or not (model.base > 0):
        leave_unknown(table, NO_INFLOW if known else NO_PROSPECT)
        return table
    workday, weekend = (learned or starting_at(model.base)).dry_m3_s(np.arange(2 * HOURS)).reshape(2, HOURS)
    from_rain = coming.rain_m3_s[int(coming.rain_m3_s.argmax()) :]
    table.workday_min = _minutes(held_m3, workday, np.zeros(1))
    table.weekend_min = _minutes(held_m3, weekend, np.zeros(1))
    table.wet_min = _minutes(held_m3, workday, from_rain)
    table.assumed = [*[WELL_ALONE] * table.is_least, *coming.assumed, *[ON_ROUNDS] * bool(known and known.on_rounds)]
    leave_unknown(table, "nothing flows in")
    return table


def _minutes(held_m3: float, dry_m3_s: Floats, rain_m3_s: Floats) -> list[float] | None:
    """The dry inflow follows a line through the middle of each hour."""
    if not dry_m3_s.any():
        return None
    edge_h = np.arange(HOURS * _STEPS_AN_HOUR + 1) / _STEPS_AN_HOUR
    middle_h = edge_h[:-1] + 0.5 / _STEPS_AN_HOUR
    dry = np.interp(middle_h, np.arange(HOURS) + 0.5, dry_m3_s, period=HOURS)
    rain = np.interp(middle_h, np.arange(rain_m3_s.size) + 0.5, rain_m3_s)
    return [
        round(seconds_to_fill(held_m3, edge_h * HOUR_S, np.roll(dry, -hour * _STEPS_AN_HOUR) + rain) / 60, 1)
        for hour in range(HOURS)
    ]
