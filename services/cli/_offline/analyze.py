"""`wetwell analyze`: the twin on exported files."""

import gc
import sys
from pathlib import Path
from typing import Annotated

import typer

import ingest
from services.cli._common.options import DayFirst, DecimalComma, StationFile, TelemetryFiles, refuse_swapped


def analyze(
    station_file: StationFile,
    telemetry_files: TelemetryFiles,
    as_json: Annotated[bool, typer.Option("--json", help="Print every run, day and finding as JSON.")] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a report with charts, as one file to mail or print.")
    ] = None,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Hold a station's exported telemetry against its design. Needs no server and no database."""
    # Modules and tens of thousands of rows are made and none is garbage, so looking for cycles would only cost time.
    gc.disable()
    import twin
    from services.cli._common.exports import read_exports

    refuse_swapped(station_file, telemetry_files)
    if html:
        from services.cli._report import refuse_as_target

        refuse_as_target(html)
    station = ingest.load_station(station_file)
    readings, sampled_s, notes, doubts = read_exports(station, telemetry_files, day_first, decimal_comma)
    results = twin.analyze(station, readings)
    if html:
        from services.cli._report import write_report

        write_report(html, station, readings, results, sampled_s, notes, telemetry_files, doubts)
    if as_json:
        from pydantic import TypeAdapter

        sys.stdout.buffer.write(TypeAdapter(twin.Results).dump_json(results) + b"\n")
    else:
        from services.cli._text.summary import print_summary

        print_summary(station, results, sampled_s, doubts)
    gc.freeze()  # or the interpreter would look through them all on its way out
