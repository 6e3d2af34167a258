"""`wetwell broker-login`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from services.cli._admin.secrets import DEFAULT_SECRETS, SecretsOption

broker_login = typer.Typer(no_args_is_help=True, help="Give stations their logins at a deployment's Mosquitto.")

_RELOAD = "Now reload Mosquitto: `docker compose exec broker kill -HUP 1`, or `systemctl reload mosquitto`."


@broker_login.command()
def add(
    names: Annotated[list[str], typer.Argument(metavar="ID...", help="Each station's id, which is its user name.")],
    replace: Annotated[bool, typer.Option("--replace", help="Give a new password to one that has a login.")] = False,
    folder: SecretsOption = DEFAULT_SECRETS,
    stations: Annotated[
        Path | None, typer.Option(envvar="WETWELL_STATIONS", metavar="DIR", help="Warn of an id that has no file here.")
    ] = None,
) -> None:
    """Make a password for each station, and print them as CSV."""
    from services.deploy import add_logins

    known = _station_ids(stations) if stations else set(names)
    made = add_logins(folder, names, replace=replace)
    print("username,password,topic")
    for name, password in made.items():
        print(f"{name},{password},wetwell/{name}/telemetry")
    if unknown := [name for name in made if name not in known]:
        print(f"warning: no good file in {stations} has the id {', '.join(unknown)}.", file=sys.stderr)
    print(f"A password cannot be shown again. {_RELOAD}", file=sys.stderr)


@broker_login.command("list")
def list_logins(folder: SecretsOption = DEFAULT_SECRETS) -> None:
    """Show the user names."""
    from services.deploy import station_logins

    for name in station_logins(folder):
        print(name)


@broker_login.command()
def remove(name: Annotated[str, typer.Argument(metavar="ID")], folder: SecretsOption = DEFAULT_SECRETS) -> None:
    """Take a station's login away. Its readings stay."""
    from services.deploy import remove_login

    remove_login(folder, name)
    print(f"The login of {name} is removed. {_RELOAD}", file=sys.stderr)


def _station_ids(folder: Path) -> set[str]:
    from ingest import load_fleet
    from ingest.sewers import add_sewers

    fleet = load_fleet(folder)
    add_sewers(fleet, folder)
    return set(fleet.stations)
