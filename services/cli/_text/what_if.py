"""A what-if for a person at a terminal: the change, the limits that it breaks, the figures and the doses."""

import datetime as dt
from collections.abc import Iterator, Sequence

from rich.console import Console
from rich.table import Table

from twin import Station
from twin.what_if import HOME_FLOW_M3_S, Change, Comparison, Outcome

_ROWS = (
    ("Starts a day", "starts_per_day", 1),
    ("Most starts of a pump in an hour", "starts_per_hour_max", 0),
    ("Run time (h/day)", "run_hours_per_day", 2),
    ("Pumped (m3/day)", "pumped_m3_per_day", 1),
    ("Flush water (m3/day)", "flush_m3_per_day", 1),
    ("Spill (m3/day)", "spill_m3_per_day", 1),
    ("Spill in all (m3)", "spill_m3", 1),
    ("Time at the overflow (min)", "spill_min", 0),
    ("Time until it spills (min)", "time_to_spill_min", 0),
    ("Highest level (m)", "level_max_m", 2),
    ("Main: top velocity (m/s)", "velocity_max_m_s", 2),
    ("Main: mean retention (h)", "retention_mean_h", 2),
    ("Main: longest retention (h)", "retention_max_h", 2),
    ("Sulfide, estimated (mg/L)", "sulfide_mg_l", 1),
    ("  low estimate", "sulfide_low_mg_l", 1),
    ("  high estimate", "sulfide_high_mg_l", 1),
    ("Sulfide load (kg/day)", "sulfide_kg_per_day", 2),
    ("Energy (kWh/day)", "energy_kwh_per_day", 1),
    ("  its cost a day", "energy_cost_per_day", 2),
)
_AGENTS = {
    "ferrous_iron": "Iron(II), as Fe",
    "ferric_iron": "Iron(III), as Fe",
    "nitrate_removal": "Nitrate to remove, as N",
    "nitrate_prevention": "Nitrate to prevent, as N",
}


def print_comparison(station: Station, result: Comparison) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(f"{station.name or station.id}: what if (modelled)", style="bold")
    days = f"{result.days} day{'s' * (result.days > 1)}"
    console.print(f"The observed inflow of {days}, {result.first_date} to {result.last_date}, replayed with:")
    for line in list(_described(result.change)) or ["no change (--help lists what can be changed)"]:
        console.print(f"  {line}")
    console.print()
    for breach in result.warnings:
        console.print(f"Warning: {breach.message}", style="bold red" if breach.new else "yellow")
    if not result.warnings:
        console.print("The replay breaks none of the limits that could be checked.")
    idle = {"flush_m3_per_day": not result.change.flush_at, "energy_cost_per_day": not station.energy_price_per_kwh}
    if not any(outcome.spill_min for outcome in (result.observed, result.before, result.after)):
        idle |= dict.fromkeys(("spill_m3", "spill_min", "time_to_spill_min"), True)
    rows = [row for row in _ROWS if not idle.get(row[1])]
    console.print("", _figures(result, rows), sep="\n")
    console.print("Before and after are modelled. Hold before against observed to judge the replay.")
    if result.after.sulfide_mg_l is not None:
        console.print(result.gas_note)
    if result.before.doses and result.after.doses:
        console.print("", _doses(result.before, result.after), sep="\n")
        console.print("Ranges are those of practice; the widest adds the range of the sulfide estimate.")
    notes = [*result.notes, *_not_known(result, rows)]
    if notes:
        console.print("\nNotes", style="bold")
        for note in notes:
            console.print(f"- {note}")


def _not_known(result: Comparison, rows: list[tuple[str, str, int]]) -> Iterator[str]:
    grouped: dict[tuple[str, str], list[str]] = {}
    for label, name, _ in rows:
        columns = [column for column in ("observed", "before", "after") if name in getattr(result, column).unknown]
        if columns and not label.startswith(" ") and name not in ("flush_m3_per_day", "time_to_spill_min"):
            why = getattr(result, columns[-1]).unknown[name]
            grouped.setdefault((", ".join(columns), why), []).append(label.partition(" (")[0])
    for (where, why), labels in grouped.items():
        yield f"{'; '.join(labels)} not known ({where}): {why}."


def _table(first: str, *headings: str) -> Table:
    table = Table(first, box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _figures(result: Comparison, rows: list[tuple[str, str, int]]) -> Table:
    table = _table("", "Observed", "Before", "After", "Change")
    for label, name, digits in rows:
        values = [getattr(outcome, name) for outcome in (result.observed, result.before, result.after)]
        _, before, after = values
        moved = None if before is None or after is None else round(after, digits) - round(before, digits)
        cells = ["-" if value is None else f"{value:,.{digits}f}" for value in values]
        table.add_row(label, *cells, f"{moved:+,.{digits}f}" if moved else "")
    return table


def _doses(before: Outcome, after: Outcome) -> Table:
    def span(low: float, high: float) -> str:
        return " to ".join(f"{float(f'{value:.2g}'):,g}" for value in (low, high))

    table = _table("Dose of any one (kg/day)", "Before", "After", "After, widest")
    for was, now in zip(before.doses or (), after.doses or (), strict=True):
        table.add_row(
            _AGENTS[now.agent],
            span(was.low_kg_per_day, was.high_kg_per_day),
            span(now.low_kg_per_day, now.high_kg_per_day),
            span(now.lowest_kg_per_day, now.highest_kg_per_day),
        )
    return table


def _described(change: Change) -> Iterator[str]:
    def clock(times: Sequence[dt.time]) -> str:
        return ", ".join(f"{time:%H:%M}" for time in times)

    for name in ("start", "stop", "lag_start"):
        if (level_m := getattr(change, f"{name}_level_m")) is not None:
            yield f"the {name.replace('_', ' ')} level at {level_m:g} m"
    if change.pump_flow_m3_s or change.pump_curve:
        pump = f"{1000 * change.pump_flow_m3_s:.4g} L/s" if change.pump_flow_m3_s else "the given curve"
        head = f" at {change.pump_head_m:.4g} m" if change.pump_head_m else ""
        yield f"a pump of {pump}{head} in place of {', '.join(change.pumps) or 'each pump'}"
    if change.pump_down_at:
        level = "the stop level" if change.pump_down_level_m is None else f"{change.pump_down_level_m:g} m"
        yield f"a pump-down to {level} at {clock(change.pump_down_at)} each day, adding no water"
    if change.flush_at:
        yield f"{change.flush_volume_m3:.4g} m3 of flush water added to the well at {clock(change.flush_at)} each day"
    if change.added_inflow_m3_s:
        yield f"{1000 * change.added_inflow_m3_s:.4g} L/s more inflow, all day"
    if change.homes:
        yield f"{change.homes:,} more homes of {86_400_000 * (change.home_flow_m3_s or HOME_FLOW_M3_S):.0f} L/day each"
    if change.pumps_out:
        yield f"{' and '.join(change.pumps_out)} out throughout"
    if change.storm:
        yield f"a storm of {change.storm}"
    if change.power_cut_s:
        yield f"a power cut of {change.power_cut_s / 3600:.3g} h"
