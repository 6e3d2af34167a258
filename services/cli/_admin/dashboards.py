"""`wetwell dashboards`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ingest import InputError

dashboards = typer.Typer(no_args_is_help=True, help="Grafana's dashboards, data source and alert rules.")

_NEXT = """\
Copy these under /etc/grafana, readable by Grafana, so that the dashboards are in {path}.
Then restart Grafana with:
  GF_PLUGINS_PREINSTALL_SYNC=yesoreyeram-infinity-datasource@3.11.1
  WETWELL_API_URL=<wetwell's address as Grafana reaches it, with no path or final slash>
  WETWELL_VIEWER_TOKEN=<from `wetwell token create own-grafana --role viewer`, with the service's --db>
Links to the console go to the address in `wetwell serve --public-url`."""


@dashboards.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write. An earlier export is replaced.")],
    dashboards_path: Annotated[
        str | None,
        typer.Option(
            metavar="PATH", help="Where Grafana will find the JSON files, if not /etc/grafana/dashboards/wetwell."
        ),
    ] = None,
) -> None:
    """Write the dashboards and their provisioning, for a Grafana that you already have."""
    import dashboards as grafana

    path = dashboards_path or grafana.USUAL_PATH
    try:
        written = grafana.export(folder, path)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}. Give a folder that you can write.") from None
    print(*written, sep="\n")
    print(_NEXT.format(path=path), file=sys.stderr)
