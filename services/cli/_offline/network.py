"""`wetwell network`: age and sulfide through a fleet, from exported files."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from services.cli._common.options import DayFirst, DecimalComma

if TYPE_CHECKING:
    from twin import Station
    from twin.network import NetworkMain

_HEADINGS = (
    ("", "Pumps", "Sulfide load", "Formed here", "Sulfide", "Low to high", "Sewage", "Worst"),
    ("Station", "into", "(kg/day)", "(kg/day)", "(mg/L)", "(mg/L)", "age (h)", "hour"),
)
_KEY = (
    "Figures are at each main's outlet, and include what came from upstream. Age counts from the first wet well. "
    "They are means by volume over the period, so they differ from those of analyze, which gives the median day of "
    "one main alone."
)


def network(
    stations: Annotated[Path, typer.Argument(metavar="STATIONS", help="The folder of station files.")],
    telemetry: Annotated[
        Path, typer.Argument(metavar="TELEMETRY", help="A folder with ID.csv, ID.csv.gz or a folder ID per station.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Carry sewage age and sulfide along discharges_to, and rank the mains by sulfide load."""
    import twin
    from services.cli._common.exports import read_exports
    from services.cli._common.fleet_exports import find_exports, load_in_order
    from twin.network import NetworkMain, rank_mains

    fleet = load_in_order(stations)
    exports = find_exports(telemetry, list(fleet))
    days = {}
    runs_into: dict[str, dict[str, list[twin.Run]]] = {}
    for station in fleet.values():
        if not exports[station.id]:
            print(f"{station.id}: {telemetry} has no {station.id}.csv, so it has no figures", file=sys.stderr)
            continue
        readings = read_exports(station, exports[station.id], day_first, decimal_comma).readings
        results = twin.analyze(station, readings, upstream_runs=runs_into.pop(station.id, None))
        days[station.id] = results.days
        if station.discharges_to:
            runs_into.setdefault(station.discharges_to, {})[station.id] = results.runs
    mains = rank_mains(fleet, days)
    if as_json:
        from pydantic import TypeAdapter

        sys.stdout.buffer.write(TypeAdapter(list[NetworkMain]).dump_json(mains) + b"\n")
    else:
        _print_ranking(mains, fleet)


def _why_not_followed(feeder: "NetworkMain", main: "NetworkMain") -> str:
    if not (feeder.first_date and feeder.last_date and main.first_date and main.last_date):
        return f"{feeder.station} has no figures"
    if feeder.first_date > main.first_date or feeder.last_date < main.last_date:
        return (
            f"{feeder.station} is known from {feeder.first_date} to {feeder.last_date}, but {main.station} from "
            f"{main.first_date} to {main.last_date}: export the same days for both"
        )
    return f"{feeder.station} has gaps, or sewage of unknown age, in over a tenth of the hours"


def _print_ranking(mains: "list[NetworkMain]", stations: "Mapping[str, Station]") -> None:
    import textwrap

    from services.cli._text.figures import number
    from twin.sulfide import GAS_NOTE, cap_note

    if dates := [date for main in mains for date in (main.first_date, main.last_date) if date]:
        print(f"Sulfide by force main, {min(dates)} to {max(dates)}, highest load first\n")
    rows, notes, by_id = list(_HEADINGS), [], {main.station: main for main in mains}
    for main in mains:
        load, formed, central, low, high, age = (
            "-" if value is None else number(value, digits)
            for value, digits in (
                (main.load_kg_per_day, None),
                (main.formed_kg_per_day, None),
                (main.sulfide_mg_l, 1),
                (main.sulfide_low_mg_l, 1),
                (main.sulfide_high_mg_l, 1),
                (main.age_mean_h, 1),
            )
        )
        spread = "-" if main.sulfide_mg_l is None else f"{low} to {high}"
        worst = "-" if main.worst_hour is None else f"{main.worst_hour:02}:00"
        rows.append((main.station, main.discharges_to or "-", load, formed, central, spread, age, worst))
        if why_not := main.unknown.get("load_kg_per_day"):
            notes.append(f"{main.station}: not known: {why_not}.")
        elif main.not_followed:
            causes = "; ".join(_why_not_followed(by_id[name], main) for name in main.not_followed)
            notes.append(f"{main.station}: lower bounds, as sewage that is not known counts as fresh. {causes}.")
        notes += [f"{main.station}: volume {caveat}." for caveat in main.caveats]
        if capped := cap_note(stations[main.station].sewage, main.sulfide_mg_l):
            notes.append(f"{main.station}: {capped}")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>>>>>>", widths, strict=True)))
    print("", *(textwrap.fill(text, 100, break_on_hyphens=False) for text in (GAS_NOTE, _KEY, *notes)), sep="\n")
