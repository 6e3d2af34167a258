"""`wetwell outlook`: the 24 hours after the last reading of exported files."""

import sys
from collections import deque
from pathlib import Path
from typing import Annotated

import typer

import ingest
from services.cli._common.options import DayFirst, DecimalComma, StationFile, TelemetryFiles, refuse_swapped


def outlook(
    station_file: StationFile,
    telemetry_files: TelemetryFiles,
    rain: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A forecast as time,rain: mm in the hour that ends at time.")
    ] = None,
    storm: Annotated[
        str | None, typer.Option(metavar="TEXT", help='Such as "50 mm in 6 h" or "2 in in 3 h from 18:00".')
    ] = None,
    pump_out: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A pump that is out of service. May be repeated.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the outlook as JSON.")] = False,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Forecast a station's inflow, level and chance of a spill for the 24 hours after its last reading."""
    import twin
    import twin.outlook
    from ingest.files import read_rain_forecast
    from services.cli._common.exports import read_exports

    refuse_swapped(station_file, telemetry_files)
    if rain is not None and storm is not None:
        raise ingest.InputError("give --rain or --storm, but not both")
    station = ingest.load_station(station_file)
    # The options are tried first, since a long record takes a while to read.
    option = "--storm"
    try:
        typed = None if storm is None else twin.outlook.parse_storm(storm)
        option = "--pump-out"
        twin.outlook.outlook(station, None, out_of_service=pump_out or ())
    except twin.outlook.OutlookError as error:
        raise ingest.InputError(f"{option}: {error}") from None
    coming = None
    if rain is not None:
        forecast = read_rain_forecast(rain, station.timezone, day_first=day_first, decimal_comma=decimal_comma)
        print(*forecast.notes, sep="\n", file=sys.stderr)
        coming = forecast.readings["rain"]

    exports = read_exports(station, telemetry_files, day_first, decimal_comma)
    last = next(iter(deque(twin.replay(station, exports.readings), maxlen=1)), None)
    if last is None or last.status is None:
        raise ingest.InputError(f"{telemetry_files[0]}: has no readings to look ahead from")
    if typed:
        coming = typed.rain(last.status.last_reading_at, station.timezone)
    result = twin.outlook.outlook(station, last.prospect, rain=coming, out_of_service=pump_out or ())
    if as_json:
        from pydantic import TypeAdapter

        sys.stdout.buffer.write(TypeAdapter(twin.outlook.Outlook).dump_json(result) + b"\n")
    else:
        from services.cli._text.outlook import print_outlook

        print_outlook(station, result, exports.doubts)
