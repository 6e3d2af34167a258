"""Firm capacity against peak inflow, and how many more homes the difference would serve.

It needs only a station's prospect, so a whole fleet takes no day's results to be read.
"""

import datetime as dt
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Literal

import numpy as np

from twin._engine.prospect import Prospect, read
from twin._figures.capacity import CapacityRecord, firm_flow
from twin._inflow.forecast import forecast
from twin._inflow.model import starting_at
from twin._model.station import Station
from twin.outlook import DESIGN_STORM, Storm
from twin.what_if._added import HOME_FLOW_M3_S, HOME_PATTERN, Response, storm_inflow
from twin.what_if._change import WhatIfError

Peak = Literal["observed", "dry", "storm"]

_PEAKS_WITHIN_H = 24
# Flows from different days differ by less than this, unless a pump is blocked.
_WEAKER = 0.85


@dataclass(kw_only=True, slots=True)
class FirmCapacity:
    """What a station lifts with its largest pump out, against the highest hour of inflow.

    The observed peak is of the last year, and only the least if the well spilled in that time. The dry and storm peaks
    are modelled; the storm's comes on top of the dry one. `headroom_homes` is against the highest of the three, which
    `headroom_against` names, but never against a typical response to rain. It is negative where capacity falls short.
    """

    station: str
    storm_mm: float
    storm_hours: float
    home_flow_m3_per_day: float
    firm_capacity_lps: float | None = None
    design_flow_pumps: list[str] = field(default_factory=list)
    observed_peak_lps: float | None = None
    observed_peak_date: dt.date | None = None
    observed_peak_is_least: bool = False
    dry_peak_lps: float | None = None
    storm_peak_lps: float | None = None
    storm_response: Response | None = None
    headroom_homes: int | None = None
    headroom_against: Peak | None = None
    dry_headroom_homes: int | None = None
    storm_headroom_homes: int | None = None
    caveats: dict[str, str] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)


def firm_capacities(
    stations: Iterable[tuple[Station, str | None]],
    *,
    storm: Storm = DESIGN_STORM,
    home_flow_m3_s: float = HOME_FLOW_M3_S,
) -> list[FirmCapacity]:
    """For each station and its `Step.prospect`: least headroom first, and last those whose headroom is not known."""
    if not home_flow_m3_s > 0 or not storm.depth_mm > 0:
        raise WhatIfError("a home's flow and a storm's rain must be more than zero")
    rows = [_row(station, read(prospect), storm, home_flow_m3_s) for station, prospect in stations]
    return sorted(rows, key=lambda row: (math.inf if row.headroom_homes is None else row.headroom_homes, row.station))


def _row(station: Station, known: Prospect | None, storm: Storm, home_flow_m3_s: float) -> FirmCapacity:
    row = FirmCapacity(
        station=station.id,
        storm_mm=storm.depth_mm,
        storm_hours=storm.hours,
        home_flow_m3_per_day=round(86_400 * home_flow_m3_s, 4),
    )
    why_not = "the twin has not yet worked on any readings of this station"
    if known:
        _add_measured(row, station, known.capacity)
        _add_faults(row, station, known)
        _add_modelled(row, station, known, storm)
        _add_headroom(row, 1000 * home_flow_m3_s * float(HOME_PATTERN.max()))
        why_not = "needs a measured inflow, or design_inflow"
    for each in fields(row):
        if getattr(row, each.name) is None:
            of_firm = row.unknown.get("firm_capacity_lps") if "headroom" in each.name else None
            row.unknown.setdefault(each.name, of_firm or why_not)
    return row


def _add_measured(row: FirmCapacity, station: Station, record: CapacityRecord) -> None:
    if len(station.pumps) == 1:
        row.firm_capacity_lps, row.caveats["firm_capacity_lps"] = 0.0, "it has one pump"
    elif record.firm_lps is None:
        row.unknown["firm_capacity_lps"] = "needs a whole day, and each pump's flow: a measured one, or design_flow"
    else:
        row.firm_capacity_lps, row.design_flow_pumps = round(record.firm_lps, 2), record.designed
        if record.designed:
            row.caveats["firm_capacity_lps"] = f"the design flow stands in for {', '.join(record.designed)}"
    row.observed_peak_is_least = any(peak.spilled for peak in record.peaks)
    highest = max(record.peaks, key=lambda peak: peak.inflow_lps, default=None)
    if highest and highest.inflow_lps:
        row.observed_peak_lps, row.observed_peak_date = round(highest.inflow_lps, 2), dt.date.fromordinal(highest.day)
    else:
        row.unknown |= dict.fromkeys(("observed_peak_lps", "observed_peak_date"), "no hour's inflow has been measured")


def _add_faults(row: FirmCapacity, station: Station, known: Prospect) -> None:
    """The figure is for planning, and rests on the usual flows. It must not hide that the pumps give less today."""
    flows = [
        known.pumps[pump.id].flow_m3_s
        for pump in station.pumps
        if pump.id in known.pumps and pump.id not in known.now.out
    ]
    now_lps = 1000 * firm_flow([flow for flow in flows if flow], known.friction_share)
    if row.firm_capacity_lps and len(known.pumps) == len(station.pumps) and now_lps < _WEAKER * row.firm_capacity_lps:
        earlier = row.caveats.get("firm_capacity_lps")
        row.caveats["firm_capacity_lps"] = "; ".join(filter(None, (earlier, "less just now: a pump is out or weak")))


def _add_modelled(row: FirmCapacity, station: Station, known: Prospect, storm: Storm) -> None:
    if (now := forecast(station, replace(known.inflow, catchment=[]), known.now.at_s, 1, None)) is None:
        return
    model = known.inflow if known.inflow.pattern else starting_at(station.design_inflow_m3_s or 0.0)
    dry_m3_s = float(model.dry_m3_s(np.arange(len(model.pattern))).max())
    rain_m3_s, row.storm_response = storm_inflow(station, model, storm, _PEAKS_WITHIN_H)
    row.dry_peak_lps = round(1000 * dry_m3_s, 2)
    row.storm_peak_lps = round(1000 * (dry_m3_s + float(rain_m3_s.max())), 2)
    if now.assumed:
        row.caveats["dry_peak_lps"] = "; ".join(now.assumed)


def _add_headroom(row: FirmCapacity, home_peak_lps: float) -> None:
    if (firm_lps := row.firm_capacity_lps) is None:
        return
    peaks: dict[Peak, float | None] = {
        "dry": row.dry_peak_lps,
        "observed": row.observed_peak_lps,
        "storm": row.storm_peak_lps,
    }
    homes = {name: math.floor((firm_lps - lps) / home_peak_lps) for name, lps in peaks.items() if lps is not None}
    row.dry_headroom_homes, row.storm_headroom_homes = homes.get("dry"), homes.get("storm")
    if row.storm_response == "typical":
        del homes["storm"]
    if homes:
        row.headroom_against, row.headroom_homes = min(homes.items(), key=lambda each: each[1])
