"""`wetwell token`."""

import datetime as dt
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ingest import InputError
from services.cli._common.options import DEFAULT_DB, DbOption

if TYPE_CHECKING:
    from services.store import Store

token = typer.Typer(no_args_is_help=True, help="Make, list and revoke the tokens that open the API and the console.")

_Name = Annotated[str, typer.Argument(metavar="NAME", help="Whose it is. Their actions are recorded under this name.")]


@token.command()
def create(
    name: _Name,
    role: Annotated[Literal["viewer", "operator", "ingest", "admin"], typer.Option(help="What it may do.")],
    db: DbOption = DEFAULT_DB,
) -> None:
    """Make a token, and print its secret. From the first token on, every caller needs one."""
    from services.access import create_token

    with _opened(db) as store:
        first = not store.tokens.ever_made()
        print(create_token(store, name, role))
        print(f"That is the {role} token of {name} in {store.name}. It cannot be shown again.", file=sys.stderr)
        if first:
            print(
                f"From now on a service on {store.name} asks every caller for a token, on loopback too.",
                file=sys.stderr,
            )


@token.command("list")
def list_tokens(db: DbOption = DEFAULT_DB) -> None:
    """Show every token, but no secret. Times are in UTC."""
    with _opened(db) as store:
        tokens = store.tokens.all()
        if not tokens:
            print(f"{store.name} has no token. `wetwell token create NAME --role ROLE` makes one.", file=sys.stderr)
            return
    rows = [("Name", "Role", "Created", "By", "Last used", "Revoked")]
    rows += [(t.name, t.role, _time(t.created_at), t.created_by, _time(t.used_at), _time(t.revoked_at)) for t in tokens]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


@token.command()
def revoke(name: _Name, db: DbOption = DEFAULT_DB) -> None:
    """Stop a token at once, and end its sessions."""
    from services.access import revoke_token

    with _opened(db) as store:
        print(f"The {revoke_token(store, name).role} token of {name} in {store.name} is revoked.")


@token.command()
def secret(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="One that is there already is left alone.")
    ] = None,
    readable_by_all: Annotated[
        bool, typer.Option("--readable-by-all", help="For a volume that containers of several users share.")
    ] = False,
) -> None:
    """Print a random secret for a WETWELL_TOKEN_* variable, or put one in each file. No store is touched."""
    from services.access import new_secret, write_secret

    if not files:
        print(new_secret())
    for path in files or ():
        print(f"{path}: {'written' if write_secret(path, 0o644 if readable_by_all else 0o600) else 'kept'}")


@contextmanager
def _opened(db: str) -> Iterator["Store"]:
    from services.store import DATABASE_ERRORS, Store, describe_error

    with Store(db) as store:
        if store.just_created:
            print(
                f"There was no store at {store.name}, so a NEW, EMPTY one was created. A service that is already "
                "running uses another, which is unchanged: give its --db, or set WETWELL_DB.",
                file=sys.stderr,
            )
        try:
            yield store
        except DATABASE_ERRORS as error:
            raise InputError(f"{store.name} cannot be used: {describe_error(error)}. Nothing was changed.") from error


def _time(time: dt.datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if time else "-"
