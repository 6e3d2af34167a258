"""`wetwell design pressure-sewer`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest import InputError
from services.cli._common.calculation import AsJson, quantity, refusing, show

if TYPE_CHECKING:
    from twin.calculation import Calculation

_PIPE, _TREE = "One pipe, with no file", "With a sewer file"
_USUAL_INFLOW_M3_S = 0.6 / 86400


def pressure_sewer(
    sewer_file: Annotated[Path | None, typer.Argument(metavar="SEWER", help="The sewer's TOML file.")] = None,
    running: Annotated[
        list[str] | None,
        typer.Option(metavar="IDS", help="Stations to run together, such as a,b or a-{1..3}.", rich_help_panel=_TREE),
    ] = None,
    dwellings: Annotated[
        int | None, typer.Option(metavar="COUNT", help="Upstream, with a pump each.", rich_help_panel=_PIPE)
    ] = None,
    pump_flow: Annotated[float | None, quantity("FLOW", "Of one pump.", panel=_PIPE)] = None,
    inflow: Annotated[float | None, quantity("FLOW", "From one dwelling; 600 L/d by default.", panel=_PIPE)] = None,
    diameter: Annotated[float | None, quantity("LENGTH", "The bore; else one is chosen.", panel=_PIPE)] = None,
    length: Annotated[float | None, quantity("LENGTH", "For the friction and retention.", panel=_PIPE)] = None,
    hazen_williams_c: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="120 by default.", rich_help_panel=_PIPE)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Design flow by three methods; with a sewer file, also duty points, velocity and retention for each pipe."""
    of_one_pipe = {
        "dwellings": dwellings,
        "pump-flow": pump_flow,
        "inflow": inflow,
        "diameter": diameter,
        "length": length,
        "hazen-williams-c": hazen_williams_c,
    }
    if sewer_file:
        if given := [f"--{name}" for name, value in of_one_pipe.items() if value is not None]:
            raise InputError(f"{', '.join(given)}: the sewer file says this. Give the file or the options, not both")
        return show(_of_file(sewer_file, running or []), as_json)
    if running:
        raise InputError("--running: it names stations of a sewer file. Give the file too")
    if dwellings is None or pump_flow is None:
        raise InputError("give a sewer file, or else both --dwellings and --pump-flow")
    from twin.design.pressure_sewer_flow import design_flow
    from twin.hydraulics import USUAL_C

    with refusing():
        work = design_flow(
            dwellings=dwellings,
            inflow_each_m3_s=_USUAL_INFLOW_M3_S if inflow is None else inflow,
            pump_flow_m3_s=pump_flow,
            diameter_m=diameter,
            length_m=length,
            hazen_williams_c=USUAL_C if hazen_williams_c is None else hazen_williams_c,
        )
    return show(work, as_json)


def _of_file(sewer_file: Path, running: list[str]) -> "Calculation":
    from ingest.sewers import load_sewer, stations_named
    from twin.design.pressure_sewer import design_pressure_sewer

    sewer = load_sewer(sewer_file)
    try:
        ids = stations_named(sewer, ",".join(running)) if running else []
    except InputError as error:
        raise InputError(f"--running: {error}") from None
    with refusing(sewer_file):
        return design_pressure_sewer(sewer, ids)
