"""`wetwell secrets`."""

from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError

secrets = typer.Typer(no_args_is_help=True, help="Make a deployment's passwords and tokens.")

DEFAULT_SECRETS = Path("/etc/wetwell/secrets")
SecretsOption = Annotated[
    Path, typer.Option("--secrets", envvar="WETWELL_SECRETS", metavar="DIR", help="The deployment's secrets.")
]


@secrets.command()
def make(
    folder: SecretsOption = DEFAULT_SECRETS,
    owner: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART=USER",
            help="Who reads the folder of db, broker, wetwell, grafana, proxy or demo: a name or number. Repeatable.",
        ),
    ] = None,
    tls: Annotated[
        Path | None,
        typer.Option(
            envvar="WETWELL_TLS", metavar="DIR", help="Copy its server.pem and server.key to the broker and the proxy."
        ),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", envvar="WETWELL_SIMULATED", help="Give the demo's stations logins too.")
    ] = False,
) -> None:
    """Make each secret that is missing. Those that are there are kept, and none is printed."""
    from services.deploy import make_secrets

    owners = {}
    for each in owner or ():
        part, _, user = each.partition("=")
        if not user:
            raise InputError(f"--owner {each}: write PART=USER, as in broker=mosquitto.")
        owners[part] = user
    make_secrets(folder, owners, tls=tls, simulated=_demo_stations() if simulated else ())
    print(f"The secrets are in {folder}. `wetwell secrets show` prints the two that a person needs.")


@secrets.command()
def show(folder: SecretsOption = DEFAULT_SECRETS) -> None:
    """Print the admin's logins to the console and to Grafana."""
    from services.deploy import first_logins

    token, password = first_logins(folder)
    print(f"Console  token {token}\nGrafana  user admin, first password {password}")


def _demo_stations() -> list[str]:
    from services.demo import STATION_IDS

    return list(STATION_IDS)
