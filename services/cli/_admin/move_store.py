"""`wetwell move-store`."""

from typing import Annotated

import typer

from services.cli._admin.backup import print_count


def move_store(
    source: Annotated[str, typer.Argument(metavar="FROM", help="The store, as sqlite:///wetwell.db.")],
    target: Annotated[str, typer.Argument(metavar="TO", help="An empty database, as postgresql://user@host/name.")],
) -> None:
    """Copy a SQLite store whole into PostgreSQL. Stop the service first. The file is kept."""
    from services import store

    name = store.move_store(source, target, print_count)
    print(f"The store is now in {name}. Give that as --db from now on.")
