"""A narrow copy of each closed day's figures, so that months of a fleet add up without reading the twin's rows.

A day has a row for each pump, and one with an empty pump for the station. `day` is the local date's ordinal.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select

from services.store._db import schema
from twin import Day, PumpDay
from twin.figures import FIGURES, PUMP_FIGURES, STATION_FIGURES, Figure

SUMS = (
    *dict.fromkeys(row.name for row in FIGURES if row.over_a_month == "total"),
    # What the month's ratios, counts and means by flow are worked out from.
    *("paired_kwh", "paired_m3", "spill_days", "unmeasured_spills"),
    *("sulfide_m3", "sulfide_g", "sulfide_low_g", "sulfide_high_g"),
)
PEAKS = tuple(dict.fromkeys(row.name for row in FIGURES if row.over_a_month == "highest"))
CONDITION = ("flow_of_baseline_pct", "trend_pct_per_month", "overhaul_earliest", "overhaul_latest")
COUNTERS = ("run_hours_to_date", "starts_to_date", "counted_days_to_date", "gap_hours_to_date", "gap_starts_to_date")

_row = schema.day_totals.c
_mine = _row.station == bindparam("mine")
_DELETE = delete(schema.day_totals).where(_mine, _row.day > bindparam("after"), _row.day <= bindparam("until"))
_COUNTERS_SO_FAR = (
    select(*(_row[name] for name in COUNTERS))
    .where(_mine, _row.pump == bindparam("of"), _row.day <= bindparam("after"))
    .order_by(_row.day.desc())
    .limit(1)
)


@dataclass(slots=True)
class Totals:
    """The known figures of some days. `days` is their coverage added up, and `known_days` that of each figure."""

    days: float = 0.0
    figures: dict[str, float] = field(default_factory=dict)
    known_days: dict[str, float] = field(default_factory=dict)

    def add(self, other: "Totals") -> None:
        self.days += other.days
        for name, value in other.figures.items():
            so_far = self.figures.get(name)
            self.figures[name] = value if so_far is None else max(so_far, value) if name in PEAKS else so_far + value
        for name, days in other.known_days.items():
            self.known_days[name] = self.known_days.get(name, 0.0) + days


def totals_of(day: Day) -> Iterator[tuple[str, Totals]]:
    """Each pump's, then the station's."""
    pumps = {id: _pump_figures(pump) for id, pump in day.pumps.items()}
    for id, figures in (*pumps.items(), ("", _station_figures(day, list(pumps.values())))):
        known = {name: value for name, value in figures.items() if value is not None}
        yield id, Totals(day.coverage, known, dict.fromkeys(known, day.coverage))


def replace(
    connection: Connection, station: str, after: dt.date | None, closed: Sequence[Day], until: dt.date = dt.date.max
) -> None:
    """Replace the rows between two dates. Most passes close no day, and then cost nothing here."""
    if after is not None and not closed:
        return
    span = {"mine": station, "after": after.toordinal() if after else 0}
    connection.execute(_DELETE, span | {"until": until.toordinal()})
    counters: dict[str, Sequence[float]] = {}
    rows = []
    for day in closed:
        for pump, totals in totals_of(day):
            if pump not in counters:
                stored = connection.execute(_COUNTERS_SO_FAR, span | {"of": pump}).first()
                counters[pump] = stored or (0,) * len(COUNTERS)
            seen = totals.figures.get("run_hours"), totals.figures.get("starts"), totals.known_days.get("run_hours")
            gaps = (day.pumps[pump].gap_run_hours, day.pumps[pump].gap_starts) if pump else (0, 0)
            counters[pump] = [
                (so_far or 0) + (more or 0) for so_far, more in zip(counters[pump], seen + gaps, strict=True)
            ]
            row: dict[str, Any] = {"station": station, "day": day.date.toordinal(), "pump": pump}
            row |= {"coverage": day.coverage} | dict.fromkeys(SUMS + PEAKS) | totals.figures
            row["inflow_min_lps"] = None if pump else day.inflow_min_lps
            row |= {name: getattr(day.pumps[pump], name) if pump else None for name in CONDITION}
            rows.append(row | dict(zip(COUNTERS, counters[pump], strict=True)))
    if rows:
        connection.execute(insert(schema.day_totals), rows)


def _pump_figures(pump: PumpDay) -> dict[str, float | None]:
    idle = pump.energy_kwh == 0 and pump.baseline_flow_lps is not None
    figures = _kept(pump, PUMP_FIGURES)
    return figures | {"wasted_kwh": 0.0} if idle else figures


def _station_figures(day: Day, pumps: list[dict[str, float | None]]) -> dict[str, float | None]:
    figures = _kept(day, STATION_FIGURES)
    figures["spill_days"] = None if day.spill_min is None else float(day.spill_min > 0)
    figures["unmeasured_spills"] = float(bool(day.spill_min) and day.spill_m3 is None)
    for name in ("run_hours", "starts", "wasted_kwh"):
        known = [value for pump in pumps if (value := pump[name]) is not None]
        if known and (len(known) == len(pumps) or name == "wasted_kwh"):
            figures[name] = sum(known)
    if day.sulfide_mg_l is not None and day.pumped_m3:
        figures["sulfide_m3"] = day.pumped_m3
        for name in ("sulfide", "sulfide_low", "sulfide_high"):
            figures[f"{name}_g"] = day.pumped_m3 * (getattr(day, f"{name}_mg_l") or 0.0)
    return figures


def _kept(row: Day | PumpDay, table: Mapping[str, Figure]) -> dict[str, float | None]:
    figures = {name: getattr(row, name) for name, figure in table.items() if figure.over_a_month}
    # Energy per m³ may count only the days on which both are known.
    if row.pumped_m3 is not None and row.energy_kwh is not None:
        figures |= {"paired_m3": row.pumped_m3, "paired_kwh": row.energy_kwh}
    return figures
