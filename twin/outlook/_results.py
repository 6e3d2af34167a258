"""What looking ahead reports. A figure that cannot be known is None, and `unknown` maps its name to the reason."""

import datetime as dt
from dataclasses import dataclass, field

HOURS = 24


class OutlookError(ValueError):
    """What was asked makes no sense. The message says why, and the cure."""


@dataclass(kw_only=True, slots=True)
class Outlook:
    """The 24 hours from `start`. Each hourly list has a value for each, and every range is a 90% one.

    Levels are the highest of each hour, which is the start level while one pump keeps up. Outflow, `level_max_m` and
    `spill_m3` are those of the likeliest inflow. `spill_at` is when a spill would begin, if one comes: it is given
    from a chance of 5%. `hourly_outflow_change_lps` is the outflow less what the station's own model expects to flow
    in, which is the part that a station downstream has not learned. `capacity_lps` is what the pumps in service
    deliver together with the well full, and `pumps_out` says why each of the others is out.
    """

    station: str
    start: dt.datetime | None = None
    last_reading_at: dt.datetime | None = None
    inflow_m3: float | None = None
    inflow_low_m3: float | None = None
    inflow_high_m3: float | None = None
    inflow_peak_lps: float | None = None
    rain_mm: float | None = None
    rain_inflow_m3: float | None = None
    capacity_lps: float | None = None
    level_max_m: float | None = None
    spill_probability: float | None = None
    spill_at: dt.datetime | None = None
    spill_m3: float | None = None
    spill_high_m3: float | None = None
    hourly_inflow_lps: list[float] | None = None
    hourly_inflow_low_lps: list[float] | None = None
    hourly_inflow_high_lps: list[float] | None = None
    hourly_rain_mm: list[float] | None = None
    hourly_level_m: list[float] | None = None
    hourly_level_high_m: list[float] | None = None
    hourly_outflow_lps: list[float] | None = None
    hourly_outflow_change_lps: list[float] | None = None
    pumps_out: dict[str, str] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(kw_only=True, slots=True)
class HoldingTable:
    """Minutes from the start level to the overflow, if every pump stops at each hour of the station's clock.

    `wet_min` is on a workday, with the pumps stopping as the storm's inflow peaks. All are only the least
    (`is_least`) where the sewer's storage is not known up to the overflow.
    """

    station: str
    storm_mm: float
    storm_hours: float
    storage_m3: float | None = None
    is_least: bool = False
    workday_min: list[float] | None = None
    weekend_min: list[float] | None = None
    wet_min: list[float] | None = None
    assumed: list[str] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)


def leave_unknown(row: Outlook | HoldingTable, why: str) -> None:
    """Gives this reason to each figure that has neither a value nor a reason yet."""
    for name in row.__slots__:
        if getattr(row, name) is None:
            row.unknown.setdefault(name, why)
