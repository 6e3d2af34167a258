"""`wetwell design screen` and `wetwell design grit`."""

from typing import Annotated

import typer

from services.cli._common.calculation import AsJson, default, quantity, refusing, show

_PeakFlow = Annotated[float, quantity("FLOW", 'The peak flow, such as 300L/s or "6.8 MGD".')]


def screen(
    flow: _PeakFlow,
    velocity: Annotated[float | None, quantity("VELOCITY", "Before the screen; 0.6 m/s unless it follows.")] = None,
    width: Annotated[float | None, quantity("LENGTH", "Of the channel.")] = None,
    depth: Annotated[float | None, quantity("LENGTH", "Of the water; 1.5 widths unless it follows.")] = None,
    gap: Annotated[float, quantity("LENGTH", "Clear, between bars.")] = default("30 mm"),
    bar: Annotated[float, quantity("LENGTH", "A bar's thickness, across the flow.")] = default("10 mm"),
    angle: Annotated[float, quantity("ANGLE", "The bars' slope from level.")] = default("45 deg"),
    blocked: Annotated[float, quantity("PERCENT", "Of the gaps, for the loss when dirty.")] = default("50%"),
    mechanical: Annotated[bool, typer.Option("--mechanical", help="Raked by machine, not by hand.")] = False,
    as_json: AsJson = False,
) -> None:
    """A bar screen: its channel, its bars and its head loss."""
    from twin.design.screen import design_screen

    with refusing():
        work = design_screen(
            flow_m3_s=flow,
            approach_m_s=velocity,
            width_m=width,
            depth_m=depth,
            gap_m=gap,
            bar_m=bar,
            angle_rad=angle,
            mechanical=mechanical,
            blocked_share=blocked,
        )
    show(work, as_json)


def grit(
    flow: _PeakFlow,
    width: Annotated[float, quantity("LENGTH", "Of each channel.")],
    channels: Annotated[int, typer.Option(metavar="COUNT", help="How many share the peak flow.")] = 1,
    velocity: Annotated[float, quantity("VELOCITY", "Along a channel.")] = default("0.25 m/s"),
    settling_velocity: Annotated[float, quantity("VELOCITY", "Of the finest grit to catch.")] = default("0.021 m/s"),
    allowance: Annotated[float, quantity("PERCENT", "More length, for turbulence at the ends.")] = default("0%"),
    as_json: AsJson = False,
) -> None:
    """Grit channels, and the proportional weir that holds their velocity."""
    from twin.design.grit import design_grit

    with refusing():
        work = design_grit(
            flow_m3_s=flow,
            width_m=width,
            channels=channels,
            velocity_m_s=velocity,
            settling_m_s=settling_velocity,
            allowance_share=allowance,
        )
    show(work, as_json)
