"""`wetwell what-if`: the observed inflow of exported files, replayed with a change."""

import datetime as dt
import sys
from typing import Annotated, Any

import typer

import ingest
from services.cli._common.options import DayFirst, DecimalComma, StationFile, TelemetryFiles

_LEVELS, _PUMP = "Other set points", "Another pump"
_GROWTH, _FAILURE = "More inflow", "A failure or a storm"
_PUMP_DOWN, _FLUSH = "Timed pump-down (adds no water)", "Timed flush (adds water to the well)"


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


def _date(name: str, text: str) -> Any:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text, show_default=False)


def what_if(
    station_file: StationFile,
    telemetry_files: TelemetryFiles,
    start_level: Annotated[str | None, _option(_LEVELS, "LEVEL", 'Such as "1.2 m" or 4ft.')] = None,
    stop_level: Annotated[str | None, _option(_LEVELS, "LEVEL", "Where the pumps stop.")] = None,
    lag_start_level: Annotated[str | None, _option(_LEVELS, "LEVEL", "Where a second pump joins.")] = None,
    pump: Annotated[list[str] | None, _option(_PUMP, "ID", "The pumps to replace; all by default.")] = None,
    pump_flow: Annotated[str | None, _option(_PUMP, "FLOW", "What it delivers here, or at --pump-head.")] = None,
    pump_head: Annotated[str | None, _option(_PUMP, "HEAD", "With --pump-flow, a point on its curve.")] = None,
    pump_curve: Annotated[str | None, _option(_PUMP, "POINTS", 'Such as "0 L/s @ 29 m, 30 L/s @ 22 m".')] = None,
    pump_efficiency: Annotated[str | None, _option(_PUMP, "PERCENT", "Wire to water; else the old pump's.")] = None,
    pump_down_at: Annotated[list[str] | None, _option(_PUMP_DOWN, "TIMES", "Each day, such as 02:00,04:00.")] = None,
    pump_down_level: Annotated[str | None, _option(_PUMP_DOWN, "LEVEL", "How far; else to the stop level.")] = None,
    flush_at: Annotated[list[str] | None, _option(_FLUSH, "TIMES", "Each day, such as 03:00.")] = None,
    flush_volume: Annotated[str | None, _option(_FLUSH, "VOLUME", "The water added each time.")] = None,
    flush_flow: Annotated[str | None, _option(_FLUSH, "FLOW", "How fast; else over 10 minutes.")] = None,
    first: Annotated[dt.datetime | None, _date("--from", "The first local day to replay.")] = None,
    last: Annotated[dt.datetime | None, _date("--to", "The last local day to replay.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the comparison as JSON.")] = False,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
    added_inflow: Annotated[str | None, _option(_GROWTH, "FLOW", "A steady flow, added.")] = None,
    homes: Annotated[str | None, _option(_GROWTH, "COUNT", "More homes, with the daily pattern.")] = None,
    home_flow: Annotated[str | None, _option(_GROWTH, "FLOW", "The mean of each; else 500 L/day.")] = None,
    pump_out: Annotated[list[str] | None, _option(_FAILURE, "ID", "Pumps that are out throughout.")] = None,
    power_cut: Annotated[str | None, _option(_FAILURE, "LENGTH", 'One cut, such as "2 h".')] = None,
    power_cut_at: Annotated[str | None, _option(_FAILURE, "TIME", "When it begins; else at the peak inflow.")] = None,
    storm: Annotated[str | None, _option(_FAILURE, "RAIN", 'Such as "50 mm in 6 h from 18:00".')] = None,
    on: Annotated[str | None, _option(_FAILURE, "YYYY-MM-DD", "The day of the cut or storm; else a usual one.")] = None,
) -> None:
    """Replay a station's observed inflow with other settings or pumps, more homes, a failure or a storm."""
    import twin
    from ingest.changes import read_change
    from services.cli._common.exports import read_exports
    from twin.what_if import Change, Comparison, WhatIfError, compare

    options = {
        "start_level": start_level,
        "stop_level": stop_level,
        "lag_start_level": lag_start_level,
        "pump": pump or None,
        "pump_flow": pump_flow,
        "pump_head": pump_head,
        "pump_curve": pump_curve,
        "pump_efficiency": pump_efficiency,
        "pump_down_at": pump_down_at or None,
        "pump_down_level": pump_down_level,
        "flush_at": flush_at or None,
        "flush_volume": flush_volume,
        "flush_flow": flush_flow,
        "added_inflow": added_inflow,
        "homes": homes,
        "home_flow": home_flow,
        "pump_out": pump_out or None,
        "power_cut": power_cut,
        "power_cut_at": power_cut_at,
        "storm": storm,
        "on": on,
    }
    change = read_change(options, lambda key: "--" + key.replace("_", "-"))
    if first and last and first > last:
        raise ingest.InputError("--from: it is later than --to. Swap them")
    station = ingest.load_station(station_file)
    record, prospect = [], None
    for step in twin.replay(station, read_exports(station, telemetry_files, day_first, decimal_comma).readings):
        record.append(step.day)
        prospect = step.prospect
    since, until = first.date() if first else dt.date.min, last.date() if last else dt.date.max
    days = [day for day in record if since <= day.date <= until]

    def fails_unchanged(on_days: list[twin.Day]) -> WhatIfError | None:
        try:
            compare(station, on_days, Change(), prospect=prospect)
        except WhatIfError as error:
            return error
        return None

    try:
        comparison = compare(station, days, change, prospect=prospect)
    except WhatIfError as error:
        # The blame lies with the first thing without which the replay works: the change, the dates, or the files.
        if not (in_range := fails_unchanged(days)):
            given = ", ".join("--" + key.replace("_", "-") for key, value in options.items() if value is not None)
            raise ingest.InputError(f"{given}: {error}") from None
        if at_all := fails_unchanged(record):
            raise ingest.InputError(f"{station_file}: {at_all}") from None
        given = ", ".join(name for name, date in (("--from", first), ("--to", last)) if date)
        span = f"The record runs from {record[0].date} to {record[-1].date}"
        raise ingest.InputError(f"{given}: {in_range}. {span}") from None
    if as_json:
        from pydantic import TypeAdapter

        sys.stdout.buffer.write(TypeAdapter(Comparison).dump_json(comparison) + b"\n")
    else:
        from services.cli._text.what_if import print_comparison

        print_comparison(station, comparison)
