"""`wetwell demo`."""

import logging
from typing import Annotated

import typer


def demo(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The API's port; 0 picks a free one.")] = 8000,
) -> None:
    """Try everything on a simulated fleet: weeks of history, then live readings over MQTT."""
    from services.demo import run_demo

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    run_demo(port)
