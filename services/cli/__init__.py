"""The `wetwell` command. Each command imports its heavy libraries when it runs, so that `--help` is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from ingest import InputError
from services.cli._admin.backup import backup, restore
from services.cli._admin.broker_login import broker_login
from services.cli._admin.dashboards import dashboards
from services.cli._admin.move_store import move_store
from services.cli._admin.readings import readings
from services.cli._admin.retire_station import retire_station
from services.cli._admin.secrets import secrets
from services.cli._admin.send_test import send_test_notification
from services.cli._admin.tokens import token
from services.cli._design import design
from services.cli._offline.analyze import analyze
from services.cli._offline.check import check
from services.cli._offline.infiltration import infiltration
from services.cli._offline.init import init
from services.cli._offline.init_fleet import init_fleet
from services.cli._offline.network import network
from services.cli._offline.outlook import outlook
from services.cli._offline.pressure_sewer import pressure_sewer
from services.cli._offline.sample_export import sample_export
from services.cli._offline.what_if import what_if
from services.cli._operate.demo import demo
from services.cli._operate.feed_demo import feed_demo
from services.cli._operate.import_history import import_history
from services.cli._operate.replay_rejects import replay_rejects
from services.cli._operate.serve import serve

__all__ = ["main"]

_BAD_INPUT = 2

# Locals stay out of tracebacks: they can hold database and broker passwords.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_show_locals=False)
app.command()(demo)
app.command()(serve)
app.command()(init)
app.command()(init_fleet)
app.command()(sample_export)
app.command()(analyze)
app.command()(check)
app.command()(network)
app.command()(infiltration)
app.command()(what_if)
app.command()(outlook)
app.command("import")(import_history)
app.command()(backup)
app.command()(restore)
app.command()(move_store)
app.command()(replay_rejects)
app.command()(retire_station)
app.command("test-notification")(send_test_notification)
app.command()(feed_demo)
app.add_typer(token, name="token")
app.add_typer(readings, name="readings")
app.add_typer(dashboards, name="dashboards")
app.add_typer(secrets, name="secrets")
app.add_typer(broker_login, name="broker-login")
app.add_typer(pressure_sewer, name="pressure-sewer")
app.add_typer(design, name="design")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wetwell {version('wetwell')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Monitoring service and digital twin for sewage pumping stations."""


def main() -> None:
    # The matrices here are tiny, and the idle threads of NumPy's BLAS spin on cores that have other work.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A station's name may hold letters that the terminal's encoding lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="wetwell")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
