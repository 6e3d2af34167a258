"""`wetwell test-notification`."""

from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError

_NOT_DELIVERED = 1


def send_test_notification(
    notify: Annotated[Path, typer.Argument(envvar="WETWELL_NOTIFY", metavar="FILE", help="The file of routes.")],
    route: Annotated[str | None, typer.Option(metavar="NAME", help="Only this route.", show_default="all")] = None,
) -> None:
    """Send a test by each route, now. Exits with 1 if any is not delivered."""
    from ingest.recipients import load_routes
    from services.notify import send_test

    routes = load_routes(notify)
    if route is not None and route not in (names := [each.name for each in routes]):
        raise InputError(f"--route: {notify} has no route {route!r}. Give one of: {', '.join(names)}")
    failed = False
    for each in routes:
        if route in (None, each.name):
            for recipient, error in send_test(each):
                print(f"{each.name}, {recipient or 'webhook'}: {f'FAILED: {error}' if error else 'sent'}", flush=True)
                failed |= error is not None
    if failed:
        raise typer.Exit(_NOT_DELIVERED)
