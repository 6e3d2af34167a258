"""`wetwell design thrust`."""

from typing import Annotated

import typer

from ingest import InputError
from services.cli._common.calculation import AsJson, quantity, refusing, show


def thrust(
    diameter: Annotated[float, quantity("LENGTH", "The bore, such as 400mm or 16in.")],
    pressure: Annotated[float, quantity("PRESSURE", "The highest gauge pressure, in test or surge.")],
    angle: Annotated[float, quantity("ANGLE", "How far the bend turns the flow, such as 45deg.")],
    velocity: Annotated[float | None, quantity("VELOCITY", "In the pipe. None by default, as in a test.")] = None,
    flow: Annotated[float | None, quantity("FLOW", "In place of --velocity.")] = None,
    bearing: Annotated[float | None, quantity("PRESSURE", "What the soil can bear, to size a block.")] = None,
    safety_factor: Annotated[float, typer.Option(metavar="NUMBER", help="On the block's face.")] = 1.5,
    as_json: AsJson = False,
) -> None:
    """The force on a bend in a pressure main, and the face of a block to hold it."""
    from twin.design.thrust import design_thrust
    from twin.hydraulics import velocity_m_s

    if flow is not None and velocity is not None:
        raise InputError("--flow, --velocity: one follows from the other. Give only one")
    with refusing():
        work = design_thrust(
            diameter_m=diameter,
            pressure_pa=pressure,
            angle_rad=angle,
            velocity_m_s=velocity_m_s(flow, diameter) if flow else velocity or 0.0,
            bearing_pa=bearing,
            safety_factor=safety_factor,
        )
    show(work, as_json)
