"""Which of the daily figures the readable report shows, and how many days become one number."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any, Literal

from twin import Day, Pump, PumpDay, Station

_WHOLE_DAY = 0.9
_SAME_FIT = 0.1

_Rows = Sequence[Day] | Sequence[PumpDay]


@dataclass(frozen=True)
class _Figure:
    """`topic` names it in the list of what is not known. It has none if it would only repeat another's reason."""

    label: str
    field: str
    topic: str | None = None
    design: str | None = None
    over: Literal["median", "total", "highest", "latest"] = "median"
    digits: int | None = None


_STATION = (
    _Figure("Inflow (m3/day)", "inflow_m3", "inflow", "design_inflow_m3"),
    _Figure("Inflow, lowest hour (L/s)", "inflow_min_lps"),
    _Figure("Inflow, peak hour (L/s)", "inflow_peak_lps"),
    _Figure("Cycle time (min)", "cycle_min", "cycle time", "design_cycle_min"),
    _Figure("  filling (min)", "fill_min", None, "design_fill_min"),
    _Figure("  pumping (min)", "run_min", None, "design_run_min"),
    _Figure("Starts per hour", "starts_per_hour", "starts per hour", "design_starts_per_hour"),
    _Figure("Level, daily peak (m)", "level_max_m", "level", digits=2),
    _Figure("Wet-well detention (min)", "detention_min", "detention", "design_detention_min"),
    _Figure("Main: top velocity (m/s)", "velocity_max_m_s", "velocity"),
    _Figure("Main: Hazen-Williams C", "hazen_williams_c", "Hazen-Williams C", digits=0),
    _Figure("Main: mean retention (h)", "retention_mean_h", "retention", "design_retention_h"),
    _Figure("Main: longest retention (h)", "retention_max_h"),
    _Figure("  outflow over the limit (%)", "retention_over_limit_pct", digits=0),
    _Figure("Energy (kWh/day)", "energy_kwh", "energy"),
    _Figure("Specific energy (kWh/m3)", "kwh_per_m3", digits=3),
    _Figure("Sewage temperature (°C)", "temperature_c", "temperature", digits=1),
)
_SULFIDE = (
    _Figure("Sulfide, modelled (mg/L)", "sulfide_mg_l", "sulfide", digits=1),
    _Figure("  low estimate (mg/L)", "sulfide_low_mg_l", digits=1),
    _Figure("  high estimate (mg/L)", "sulfide_high_mg_l", digits=1),
    _Figure("  load (kg/day)", "sulfide_load_kg"),
    _Figure("H2S ceiling in air (ppm)", "h2s_ceiling_ppm", digits=0),
)
_LOGGED = _Figure("H2S logged, daily peak (ppm)", "h2s_max_ppm", digits=1)
_SPILLS = _Figure("Time at the overflow", "spill_min", "spills")
_RUNNING = (
    _Figure("Starts, total", "starts", "starts", over="total"),
    _Figure("Run time, total (h)", "run_hours", over="total"),
    _Figure("Pumped, total (m3)", "pumped_m3", over="total"),
    _Figure("Most starts in an hour", "starts_per_hour_max", over="highest"),
)
_FLOW = _Figure("Flow alone (L/s)", "flow_lps", "pump flow", "design_flow_lps")
_DUTY = (
    _Figure("Main velocity (m/s)", "velocity_m_s", design="design_velocity_m_s"),
    _Figure("Head (m)", "head_m"),
    _Figure("Current (A)", "current_a", "current"),
    _Figure("Specific energy (kWh/m3)", "kwh_per_m3", digits=3),
)
_CONDITION = (
    _Figure("Latest flow (% of baseline)", "flow_of_baseline_pct", "change of flow", over="latest", digits=0),
    _Figure("Flow trend (% a month)", "trend_pct_per_month", "flow trend", over="latest", digits=1),
    _Figure("Wasted energy, total (kWh)", "wasted_kwh", over="total"),
    _Figure("  its cost", "wasted_cost", over="total", digits=2),
)


def typical_days(days: list[Day]) -> list[Day]:
    """The whole days, unless they are too few to stand for a record that is mostly partial ones."""
    whole = [day for day in days if is_whole(day)]
    return whole if 3 * len(whole) >= len(days) else days


def is_whole(day: Day) -> bool:
    return day.coverage >= _WHOLE_DAY


def sulfide_days(days: list[Day]) -> list[Day]:
    """The days that stand for sulfide. Once there is a fit, only those that rest on about the latest one."""
    fitted = [(day, day.sulfide_fit) for day in days if day.sulfide_fit]
    if not fitted:
        return typical_days(days)
    latest = fitted[-1][1]
    return typical_days(
        [day for day, fit in fitted if fit.signal == latest.signal and abs(fit.factor / latest.factor - 1) <= _SAME_FIT]
    )


def station_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    """Label, median, design and range of each figure that is known on any typical day. Gas comes last."""
    yield from hydraulic_rows(station, days)
    yield from sulfide_rows(station, days)


def hydraulic_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    return _station_rows(station, _STATION, typical_days(days))


def sulfide_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    typical, of_sulfide = typical_days(days), sulfide_days(days)
    basis = "fitted" if _values(of_sulfide, "sulfide_fit") else "modelled"
    for label, *cells in _station_rows(station, _SULFIDE, of_sulfide):
        yield [label.replace("modelled", basis), *cells]
    yield from _station_rows(station, [_LOGGED], typical)


def _station_rows(station: Station, figures: Sequence[_Figure], days: list[Day]) -> Iterator[list[str]]:
    for figure in figures:
        if not (values := _values(days, figure.field)):
            continue
        # The design cycle follows the day's inflow, so it is taken from the same days.
        designs = _values([day for day in days if getattr(day, figure.field) is not None], figure.design)
        if figure.field == "hazen_williams_c" and station.force_main.hazen_williams_c:
            designs = [station.force_main.hazen_williams_c]
        lowest, highest = number(min(values), figure.digits), number(max(values), figure.digits)
        yield [
            figure.label,
            _cell(figure, days),
            number(median(designs), figure.digits) if designs else "",
            f"{lowest} to {highest}" if lowest != highest else "",
        ]


def pump_rows(station: Station, days: list[Day]) -> Iterator[list[str]]:
    """A label and a cell per pump, for each figure that any pump has."""
    for row in zip(*(_pump_column(station, pump, days) for pump in station.pumps), strict=True):
        if any(cell for _, cell in row):
            yield [row[0][0], *(cell or "-" for _, cell in row)]


def _pump_column(station: Station, pump: Pump, days: list[Day]) -> Iterator[tuple[str, str]]:
    every = [day.pumps[pump.id] for day in days]
    typical = [day.pumps[pump.id] for day in typical_days(days)]
    for figure in _RUNNING:
        yield figure.label, _cell(figure, every)
    limit = f"{pump.max_starts_per_hour or station.limits.starts_per_hour:g}"
    counted = bool(_values(every, "starts"))
    yield "  its limit", limit if counted and pump.max_starts_per_hour else ""
    yield "  default limit", limit if counted and not pump.max_starts_per_hour else ""

    for figure in (_FLOW, *_DUTY):
        yield figure.label, _cell(figure, typical)
        if figure is _FLOW:
            margins = [row.flow_high_lps - row.flow_lps for row in typical if row.flow_high_lps and row.flow_lps]
            yield "  a day's 90% interval", f"±{number(median(margins))}" if margins else ""
            flows = _values(typical, "flow_lps")
            yield "  latest day", _latest(days, pump, "flow_lps") if len(_values(every, "flow_lps")) > 1 else ""
            yield "  lowest day", number(min(flows + _values(every, "flow_lps")[-1:])) if len(flows) > 1 else ""
            yield "  found by", _commonest(_values(typical, "flow_source")) or ""
        designs = _values(every, figure.design)
        if figure.field == "head_m" and pump.design_head_m:
            designs = [pump.design_head_m]
        # Without the figure above it, this row would seem to belong to another.
        shown = designs and any(_values(list(day.pumps.values()), figure.field) for day in typical_days(days))
        yield "  design", number(median(designs)) if shown else ""

    for figure in _CONDITION:
        if figure.over != "latest":
            yield figure.label, _cell(figure, every) if any(_values(every, "wasted_kwh")) else ""
        else:
            yield figure.label, _latest(days, pump, figure.field, figure.digits)
    for end, due in (("earliest", every[-1].overhaul_earliest), ("latest", every[-1].overhaul_latest)):
        yield f"Overhaul due, {end}", f"overdue ({due})" if due and due < days[-1].date else str(due or "")


def _latest(days: list[Day], pump: Pump, field: str, digits: int | None = None) -> str:
    """Dated, unless it is of the record's last two days."""
    if not (known := [day for day in days if getattr(day.pumps[pump.id], field) is not None]):
        return ""
    value = number(getattr(known[-1].pumps[pump.id], field), digits)
    return value if known[-1] in days[-2:] else f"{value} ({known[-1].date})"


def table_notes(all_days: list[Day], rows: list[list[str]]) -> str:
    days = typical_days(all_days)
    whole = all(map(is_whole, days))
    notes = [
        f"Unless named otherwise, a figure is the median of {counted(len(days), 'whole day' if whole else 'day')}."
    ]
    if not whole:
        notes.append("A partial day's totals are those of its covered part.")
    if any(cell.endswith(" d)") for row in rows for cell in row):
        notes.append("(n d): known on only n days, and taken from those.")
    return " ".join(notes)


def not_known(station: Station, days: list[Day]) -> dict[str, list[str]]:
    """For each reason, the topics that it keeps out of the tables."""
    topics: dict[str, dict[str, list[str]]] = {}
    typical = typical_days(days)
    for topic, reason in (*_gaps([*_STATION, *_SULFIDE], typical), *_gaps([_SPILLS], days)):
        topics.setdefault(_for_any_pump(station, reason), {})[topic] = []
    for pump in station.pumps:
        rows = [day.pumps[pump.id] for day in typical]
        # That a standby stood still on most days does not say why its runs gave no figure.
        rows = [row for row in rows if row.run_hours != 0] or rows
        gaps = list(_gaps([*_RUNNING, _FLOW, *_DUTY], rows))
        if _values(rows, "flow_lps"):
            gaps += _gaps(_CONDITION, [day.pumps[pump.id] for day in days])
        for topic, reason in gaps:
            topics.setdefault(_for_any_pump(station, reason), {}).setdefault(topic, []).append(pump.id)
    return {
        reason: [topic + _of_pumps(station, pumps) for topic, pumps in named.items()]
        for reason, named in topics.items()
    }


def _of_pumps(station: Station, ids: list[str]) -> str:
    if len(ids) in (0, len(station.pumps)):
        return ""
    return f" ({', '.join(ids)})" if len(ids) <= 3 else f" ({len(ids)} pumps)"


def _gaps(figures: Sequence[_Figure], rows: _Rows) -> Iterator[tuple[str, str]]:
    """(topic, commonest reason) for each figure that no day has, or whose design value no day has."""
    for figure in figures:
        field, topic = figure.field, figure.topic
        if topic and figure.design and _values(rows, field):
            field, topic = figure.design, f"design {topic}"
        reason = _commonest([row.unknown[field] for row in rows if field in row.unknown])
        if topic and reason and not _values(rows, field):
            yield topic, reason


def _for_any_pump(station: Station, reason: str) -> str:
    """So that reasons which differ only in the pump's id share a line."""
    if len(station.pumps) == 1:
        return reason
    ids = "|".join(re.escape(pump.id) for pump in station.pumps)
    return re.sub(rf"(?<= )({ids})\.(?=current|power|speed)", "<pump>.", reason)


def _cell(figure: _Figure, rows: _Rows) -> str:
    """Says on how many days the figure rests, where that is not all of them."""
    if not (values := _values(rows, figure.field)):
        return ""
    value = sum(values) if figure.over == "total" else max(values) if figure.over == "highest" else median(values)
    return number(value, figure.digits) + (f" ({len(values)} d)" if len(values) < len(rows) else "")


def _values(rows: _Rows, field: str | None) -> list[Any]:
    return [value for row in rows if (value := getattr(row, field)) is not None] if field else []


def _commonest(texts: list[str]) -> str | None:
    return Counter(texts).most_common(1)[0][0] if texts else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: float, digits: int | None = None) -> str:
    """Counts whole; other numbers to about three figures."""
    if digits is None:
        digits = 0 if isinstance(value, int) or not value or abs(value) >= 100 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{digits}f}"
