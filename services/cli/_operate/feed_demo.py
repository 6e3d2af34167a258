"""`wetwell feed-demo`."""

from pathlib import Path
from typing import Annotated

import typer

from services.cli._common.options import DbOption


def feed_demo(
    db: DbOption,
    broker: Annotated[str, typer.Option(metavar="URL", help="The service's broker.")],
    logins: Annotated[Path, typer.Option(metavar="DIR", help="The folder demo of `wetwell secrets make --simulated`.")],
    state: Annotated[Path, typer.Option(metavar="DIR", help="Where it notes when the demo began.")],
) -> None:
    """Feed the demo's SIMULATED stations to a deployment that is kept for them."""
    from services import demo
    from services._runtime.logs import set_up_logs

    set_up_logs(None, "info", "demo")
    demo.feed_demo(db, broker, logins, state)
