"""`wetwell design sewer`."""

from pathlib import Path
from typing import Annotated

import typer

from services.cli._common.calculation import AsJson, refusing, show


def sewer(
    line_file: Annotated[Path, typer.Argument(metavar="LINE", help="A TOML file of the links and the costs.")],
    as_json: AsJson = False,
) -> None:
    """The cheapest bores and depths for a gravity line that ends in a pumping station."""
    from ingest.gravity_lines import load_gravity_line
    from twin.design.sewer import design_sewer

    with refusing(line_file):
        work = design_sewer(load_gravity_line(line_file))
    show(work, as_json)
