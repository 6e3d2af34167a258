"""`wetwell infiltration`: a fleet's catchments ranked by what rain adds, from exported files."""

import datetime as dt
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import ingest
from services.cli._common.options import DayFirst, DecimalComma

if TYPE_CHECKING:
    from twin import Readings, Station


def infiltration(
    stations: Annotated[Path, typer.Argument(metavar="STATIONS", help="The folder of station files.")],
    telemetry: Annotated[
        Path,
        typer.Argument(
            metavar="TELEMETRY", help="A folder with ID.csv, ID.csv.gz or a folder ID per station and rain gauge."
        ),
    ],
    repaired: Annotated[
        list[str] | None,
        typer.Option(metavar="ID=DATE", help="Compare before and after a repair, such as mill-lane=2026-03-15."),
    ] = None,
    by: Annotated[
        Literal["share", "volume"], typer.Option(help="Rank by the share of a dry day that rain adds, or its volume.")
    ] = "share",
    units: Annotated[Literal["si", "us"], typer.Option(help="Those of the table. JSON is always in SI.")] = "si",
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Rank the catchments by the inflow and infiltration that rain brings."""
    import twin
    from services.cli._common.exports import read_exports, with_rain
    from services.cli._common.fleet_exports import find_exports, load_in_order
    from twin.infiltration import Catchment, day_rows, rank_catchments

    fleet = load_in_order(stations)
    repairs = dict(_repair(each, fleet) for each in repaired or ())
    gauges = {each.rain_gauge: None for each in fleet.values() if each.rain_gauge}
    exports = find_exports(telemetry, [*fleet, *gauges])
    runs_into: dict[str, dict[str, list[twin.Run]]] = {}

    @cache
    def rain_of_station(id: str) -> twin.Readings:
        return _rain_in(read_exports(fleet[id], exports[id], day_first, decimal_comma).readings)

    def rain_for(station: "Station", gauge: str) -> twin.Readings:
        if gauge in fleet:
            return rain_of_station(gauge)
        read = ingest.read_telemetry(station, exports[gauge], day_first=day_first, decimal_comma=decimal_comma)
        for note in read.notes:
            tell_once(note)
        return read.readings

    @cache
    def tell_once(note: str) -> None:
        print(note, file=sys.stderr)

    def rows_of(id: str) -> Sequence[Sequence[float | None]]:
        station, gauge = fleet[id], fleet[id].rain_gauge
        if not exports[id]:
            tell_once(f"{id}: {telemetry} has no {id}.csv, so it has no figures")
            return []
        readings = read_exports(station, exports[id], day_first, decimal_comma).readings
        if gauge and gauge != id and exports[gauge]:
            readings = with_rain(readings, rain_for(station, gauge))
        elif gauge and not exports[gauge]:
            tell_once(f"{telemetry} has no {gauge}.csv, so the stations that use that rain gauge have none of its rain")
        results = twin.analyze(station, readings, upstream_runs=runs_into.pop(id, None))
        if station.discharges_to:
            runs_into.setdefault(station.discharges_to, {})[id] = results.runs
        return day_rows(results.days)

    catchments = rank_catchments(fleet, rows_of, repaired=repairs, by=by)
    if as_json:
        from pydantic import TypeAdapter

        sys.stdout.buffer.write(TypeAdapter(list[Catchment]).dump_json(catchments) + b"\n")
    else:
        from services.cli._text.infiltration import print_catchments

        print_catchments(catchments, units)


def _rain_in(readings: "Readings") -> "Readings":
    from twin import Readings
    from twin.signals import RAIN_SIGNALS

    return Readings({name: readings[name] for name in RAIN_SIGNALS if name in readings})


def _repair(text: str, fleet: "Mapping[str, Station]") -> tuple[str, dt.date]:
    id, _, date = text.partition("=")
    try:
        day = dt.date.fromisoformat(date)
    except ValueError:
        raise ingest.InputError(f"--repaired: {text!r} is not understood. Write it like mill-lane=2026-03-15") from None
    if id not in fleet:
        raise ingest.InputError(f"--repaired: there is no station {id!r}. Give the id from its station file")
    return id, day
