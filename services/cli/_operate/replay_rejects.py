"""`wetwell replay-rejects`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError
from services.cli._common.options import DEFAULT_DB, DbOption


def replay_rejects(
    stations: Annotated[
        Path, typer.Option(envvar="WETWELL_STATIONS", metavar="DIR", help="The folder of station files.")
    ],
    db: DbOption = DEFAULT_DB,
) -> None:
    """Store the messages that were refused before their station had a file."""
    from ingest import load_fleet
    from ingest.sewers import add_sewers
    from services._runtime import replay_rejects as _replay
    from services.store import DATABASE_ERRORS, Store, describe_error

    fleet = load_fleet(stations)
    add_sewers(fleet, stations)
    for error in fleet.errors:
        print(f"note: {error}", file=sys.stderr)
    with Store(db) as store:
        try:
            replayed = _replay.replay_rejects(store, fleet.stations)
        except DATABASE_ERRORS as error:
            raise InputError(
                f"{store.name} stopped answering: {describe_error(error)}. "
                "Put that right and replay again; nothing will be stored twice."
            ) from error
    print(
        f"Messages replayed: {replayed.messages:,}. Readings stored in {store.name}: {replayed.stored:,}. "
        f"Messages that still have no station: {replayed.still_unknown:,}."
    )
