"""`wetwell sample-export`: something to try `init` and `analyze` on."""

import datetime as dt
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

_ZONE = "Europe/London"
_HEADINGS = {
    "level": "Wet well level (m)",
    "p1.current": "Pump 1 current (A)",
    "p2.current": "Pump 2 current (A)",
}


def sample_export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The CSV file to write.")] = Path("simulated.csv"),
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")] = False,
) -> None:
    """Write two simulated weeks of a station, as a historian would export them. A pump blocks near the end."""
    from services.cli._common.saving import save
    from twin.simulator import Fault, Scenario, Sensors, example_station, simulate

    zone = ZoneInfo(_ZONE)
    scenario = Scenario(
        start=dt.datetime(2025, 6, 2, tzinfo=zone),
        days=14,
        sensors=Sensors(signals=("level", "current")),
        faults=(Fault("blockage", pump="p2", start_day=11.4),),
    )
    readings = simulate(example_station(timezone=_ZONE), scenario).readings
    lines = ["Simulated by wetwell: not a real station", ",".join(["Timestamp", *_HEADINGS.values()])]
    for time_s, *values in zip(readings["level"].time_s, *(readings[name].value for name in _HEADINGS), strict=True):
        stamp = f"{dt.datetime.fromtimestamp(time_s, zone):%Y-%m-%d %H:%M:%S}"
        lines.append(",".join([stamp, *(f"{value:.4g}" for value in values)]))
    save({file: "\n".join(lines) + "\n"}, overwrite=force)
    print(f"Wrote {file}: a simulated station in {_ZONE} time, with a round well 2.4 m across.")
