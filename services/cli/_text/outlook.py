"""An outlook for a person at a terminal: whether it spills, the inflow, and then each hour."""

import datetime as dt
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from rich.console import Console
from rich.table import Table

from twin import Station
from twin.outlook import HOURS, Outlook

_LIKELY = 0.25


def print_outlook(station: Station, result: Outlook, doubts: Sequence[str]) -> None:
    assert result.start is not None
    console, zone = Console(markup=False, emoji=False, highlight=False), ZoneInfo(station.timezone)
    start = f"{result.start.astimezone(zone):%a %Y-%m-%d %H:%M %Z}"
    console.print(f"{station.name or station.id}: the {HOURS} hours from {start} (modelled)", style="bold")
    for doubt in doubts:
        console.print(f"Warning: {doubt}", style="yellow")
    console.print(_spill(result, zone), style="bold red" if (result.spill_probability or 0) >= _LIKELY else None)
    for line in _figures(station, result):
        console.print(line)
    for note in result.assumed:
        console.print(f"Note: {note}.")
    if result.hourly_inflow_lps:
        console.print("", _hours(result, result.start, zone), sep="\n")
        console.print("Ranges hold 9 times in 10." + " Levels are each hour's highest." * bool(result.hourly_level_m))


def _spill(result: Outlook, zone: ZoneInfo) -> str:
    if (chance := result.spill_probability) is None:
        return f"Chance of a spill: not known, as it {result.unknown['spill_probability']}"
    text = "Chance of a spill: " + ("under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}")
    if result.spill_at:
        text += f", from about {result.spill_at.astimezone(zone):%a %H:%M}"
    if result.spill_high_m3:
        text += "; " + f"likely {result.spill_m3:,.0f} m3, " * bool(result.spill_m3)
        text += f"up to {result.spill_high_m3:,.0f} m3"
    return text


def _figures(station: Station, result: Outlook) -> Iterator[str]:
    if result.inflow_m3 is not None:
        span = f"{result.inflow_low_m3:,.0f} to {result.inflow_high_m3:,.0f}"
        yield f"Inflow: {result.inflow_m3:,.0f} m3 ({span}), at most {result.inflow_peak_lps:,.1f} L/s over an hour"
    if result.rain_mm or result.rain_inflow_m3:
        adds = f"; with earlier rain it adds {result.rain_inflow_m3:,.0f} m3" if result.rain_inflow_m3 else ""
        yield f"Rain: {result.rain_mm:.1f} mm{adds}"
    if result.capacity_lps is not None:
        yield f"Pumps in service: {result.capacity_lps:,.1f} L/s together, with the well full"
    for pump, why in result.pumps_out.items():
        yield f"Taken to stay out: {pump} ({why})"
    if result.level_max_m is not None:
        overflow_m = station.wet_well.overflow_level_m
        yield f"Highest level: {result.level_max_m:.2f} m" + (
            f"; it spills at {overflow_m:.2f} m" if overflow_m else ""
        )


def _hours(result: Outlook, start: dt.datetime, zone: ZoneInfo) -> Table:
    columns = [
        ("Rain (mm)", result.hourly_rain_mm if result.rain_mm else None, 1),
        ("Inflow (L/s)", result.hourly_inflow_lps, 1),
        ("low", result.hourly_inflow_low_lps, 1),
        ("high", result.hourly_inflow_high_lps, 1),
        ("Pumped (L/s)", result.hourly_outflow_lps, 1),
        ("Level (m)", result.hourly_level_m, 2),
        ("high", result.hourly_level_high_m, 2),
    ]
    known = [(heading, values, digits) for heading, values, digits in columns if values]
    table = Table("From", box=None, pad_edge=False)
    for heading, _, _ in known:
        table.add_column(heading, justify="right")
    for hour in range(HOURS):
        clock = f"{(start + dt.timedelta(hours=hour)).astimezone(zone):%a %H:%M}"
        table.add_row(clock, *(f"{values[hour]:,.{digits}f}" for _, values, digits in known))
    return table
