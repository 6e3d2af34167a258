"""The report as one page to print."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from services.maintenance._figures import reasons_in
from services.maintenance._regained import ServiceRow
from services.maintenance._report import OF_THE_STATION, ReportRow
from services.maintenance._units import Unit, Units, units_by_ending

if TYPE_CHECKING:
    from jinja2 import Template

_NAMED_AT_MOST = 12
# By the start of a field's name.
_TOPICS = {
    "inflow": "inflow",
    "pumped": "volume pumped",
    "run": "running time",
    "starts": "starts",
    "energy_kwh": "energy",
    "kwh": "energy per volume",
    "energy_cost": "cost",
    "wasted_kwh": "waste",
    "wasted_cost": "cost",
    "spill_m3": "spill volume",
    "spill": "spills",
    "sulfide": "sulfide",
    "retention": "retention",
    "h2s": "H₂S",
}


def report_page(
    rows: Sequence[ReportRow],
    now: dt.datetime,
    services: Sequence[ServiceRow] = (),
    zone: dt.tzinfo = dt.UTC,
    units: Units = "si",
) -> str:
    """`rows` are a whole report's: the total, then its parts."""
    total, *parts = rows
    unit = units_by_ending(units)
    return _template().render(
        units=units,
        volume=unit["_m3"],
        intensity=unit["kwh_per_m3"],
        mass=unit["_kg"],
        flow=unit["_lps"],
        total=total,
        parts=parts,
        month=dt.date.fromisoformat(f"{total.month}-01"),
        notes=_notes(rows),
        caveats=_caveats(rows),
        named_at_most=_NAMED_AT_MOST,
        services=services,
        now=now,
        zone=zone,
    )


def _notes(rows: Sequence[ReportRow]) -> dict[str, list[str]]:
    """Each gap with its reason, and the rows that have it. None are named where all have it."""
    total, *parts = rows
    notes = defaultdict(list)
    for row in rows:
        for names, reason in reasons_in(row.why_unknown):
            if reason == OF_THE_STATION or (row.scope == "fleet" and parts and "energy_cost" not in names):
                continue
            topics = ", ".join(dict.fromkeys(map(_topic, names)))
            note = f"{topics[0].upper()}{topics[1:]}: {reason}." if row.coverage else f"Every figure: {reason}."
            notes[note].append(row.pump or row.station_name or "The fleet")
    everywhere = len(parts) if total.scope == "fleet" else len(rows)
    return {note: [] if len(names) == everywhere else names for note, names in notes.items()}


def _caveats(rows: Sequence[ReportRow]) -> dict[str, list[str]]:
    """What volumes assume, and at which stations."""
    stations = defaultdict(list)
    for row in rows:
        if row.volume_caveat and row.scope == "station":
            stations[row.volume_caveat].append(row.station_name or "")
    return stations


@cache
def _topic(name: str) -> str:
    return next((topic for start, topic in _TOPICS.items() if name.startswith(start)), name)


@cache
def _template() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters.update(figure=_figure, percent=_percent, to=_to)
    return environment.get_template("monthly.html")


def _to(si: float | None, unit: Unit) -> float | None:
    return None if si is None else si * unit.factor


def _figure(value: float | None, digits: int = 0) -> str:
    if value is None:
        return "\N{EM DASH}"
    # A small spill must not print as none.
    return f"<{10**-digits:g}" if 0 < value <= 10**-digits / 2 else f"{value:,.{digits}f}"


def _percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(round(100 * share, 6))}%"
