"""`wetwell retire-station`."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError
from services.cli._common.options import DEFAULT_DB, DbOption

_LONGEST = 2000


def retire_station(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Stations whose files have left the folder.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who does this, for the journal.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the journal.")],
    stations: Annotated[
        Path, typer.Option(envvar="WETWELL_STATIONS", metavar="DIR", help="The folder of station files.")
    ],
    db: DbOption = DEFAULT_DB,
) -> None:
    """Stop watching stations, and close their alarms. Their history stays, and a file brings one back."""
    from ingest import load_fleet
    from ingest.sewers import add_sewers
    from services.alarms import NotNowError, retire_stations
    from services.store import DATABASE_ERRORS, Store, describe_error

    for option, text in (("--by", by), ("--reason", reason)):
        if not (0 < len(text.strip()) <= _LONGEST and text.isprintable()):
            raise InputError(f"{option}: give one line of up to {_LONGEST:,} characters, for the journal.")
    fleet = load_fleet(stations)
    add_sewers(fleet, stations)
    if id := next((id for id in ids if id in fleet.stations), None):
        raise InputError(f"{id} is still in {stations / fleet.files[id].path}. Take it out of the folder first.")
    with Store(db) as store:
        try:
            retire_stations(store, ids, by.strip(), reason.strip(), dt.datetime.now(dt.UTC))
        except KeyError as error:
            raise InputError(f"{store.name} has no station {error}. Check the id and --db. None was retired.") from None
        except NotNowError as error:
            raise InputError(f"{error} Nothing was changed.") from None
        except DATABASE_ERRORS as error:
            raise InputError(f"{store.name} cannot be used: {describe_error(error)}. Nothing was changed.") from error
    print(f"Retired in {store.name}: {', '.join(sorted(set(ids)))}.")
