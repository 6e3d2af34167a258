"""What a comparison reports. A figure that cannot be known is None, and `unknown` maps its name to the reason."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from twin.dosing import Dose
from twin.sulfide import GAS_NOTE
from twin.what_if._added import Response
from twin.what_if._change import Change


@dataclass(kw_only=True, slots=True)
class Outcome:
    """The whole station over the replayed days. `starts_per_hour_max` is of the pump that started most in an hour.

    `spill_min` and `spill_m3` are totals. `time_to_spill_min` counts from the start of the power cut, or else of the
    storm, or else of the first day.
    """

    starts_per_day: float | None = None
    starts_per_hour_max: float | None = None
    run_hours_per_day: float | None = None
    pumped_m3_per_day: float | None = None
    flush_m3_per_day: float | None = None
    spill_m3_per_day: float | None = None
    spill_min: float | None = None
    spill_m3: float | None = None
    time_to_spill_min: float | None = None
    level_max_m: float | None = None
    velocity_max_m_s: float | None = None
    retention_mean_h: float | None = None
    retention_max_h: float | None = None
    sulfide_mg_l: float | None = None
    sulfide_low_mg_l: float | None = None
    sulfide_high_mg_l: float | None = None
    sulfide_kg_per_day: float | None = None
    energy_kwh_per_day: float | None = None
    energy_cost_per_day: float | None = None
    doses: list[Dose] | None = None
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, slots=True)
class Breach:
    """A limit that the changed station breaks. It is `new` if the unchanged replay keeps that limit."""

    kind: str
    pump: str | None
    new: bool
    before: float | None
    after: float
    limit: float
    unit: str
    message: str


@dataclass(frozen=True, kw_only=True, slots=True)
class Comparison:
    """`observed` is from the readings. `before` and `after` are modelled: one replay, without and with the change."""

    station: str
    basis: Literal["modelled"] = "modelled"
    first_date: dt.date
    last_date: dt.date
    days: int
    change: Change
    observed: Outcome
    before: Outcome
    after: Outcome
    warnings: list[Breach]
    notes: list[str]
    gas_note: str = GAS_NOTE
    power_cut_from: dt.datetime | None = None
    storm_from: dt.datetime | None = None
    storm_response: Response | None = None
