"""`wetwell readings`."""

import datetime as dt
import getpass
import re
from typing import Annotated, Any, Literal

import typer

from ingest import InputError
from services.cli._common.options import DEFAULT_DB, DbOption

readings = typer.Typer(
    no_args_is_help=True, help="Delete or re-time a span of a station's readings, with a journal entry."
)

_SECONDS = {"d": 86_400, "h": 3600, "min": 60, "m": 60, "s": 1}
_PART = r"(\d{1,12}(?:\.\d+)?) ?(d|h|min|m|s) ?"

_Station = Annotated[str, typer.Argument(metavar="STATION", help="The station's id.")]
_From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="As dated now, such as 2026-03-04T16:00Z.")]
_To = Annotated[str | None, typer.Option("--to", metavar="TIME", help="Inclusive, like --from.")]
_Signal = Annotated[str | None, typer.Option(help="Only this signal, such as level.")]
_Aside = Annotated[
    bool | None,
    typer.Option("--aside/--record", help="Only those kept aside, or only those in the record.", show_default=False),
]
_Reason = Annotated[str, typer.Option(help="Why, for the journal.", show_default=False)]
_Who = Annotated[str | None, typer.Option(help="Who, for the journal. By default, your login.")]
_DryRun = Annotated[bool, typer.Option("--dry-run", help="Only count the readings.")]


@readings.command()
def delete(
    station: _Station,
    start: _From = None,
    end: _To = None,
    signal: _Signal = None,
    aside: _Aside = None,
    reason: _Reason = "",
    who: _Who = None,
    dry_run: _DryRun = False,
    db: DbOption = DEFAULT_DB,
) -> None:
    """Delete readings for good. The station's results and alarms are worked out again."""
    _amend(db, reason, who, dry_run, station=station, signal=signal, **_choice(start, end, aside))


@readings.command()
def retime(
    station: _Station,
    by: Annotated[
        str,
        typer.Option(
            metavar="SHIFT",
            help="What to add, such as -2h or 1d30min; or 'arrival', for readings that were kept aside.",
        ),
    ],
    start: _From = None,
    end: _To = None,
    signal: _Signal = None,
    aside: _Aside = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Let them replace other readings of the same times.")
    ] = False,
    reason: _Reason = "",
    who: _Who = None,
    dry_run: _DryRun = False,
    db: DbOption = DEFAULT_DB,
) -> None:
    """Give readings their true time, in the record. Like an import, they notify nobody."""
    choice = _choice(start, end, aside)
    _amend(db, reason, who, dry_run, station=station, signal=signal, shift=_shift(by), replace=replace, **choice)


def _amend(db: str, reason: str, who: str | None, dry_run: bool, **wanted: Any) -> None:
    from services.store import DATABASE_ERRORS, Amendment, Store, describe_error

    with Store(db) as store:
        if store.just_created:
            raise InputError(f"There was no store at {store.name}. Give the service's --db, or set WETWELL_DB.")
        try:
            done = store.amendments.make(
                Amendment(**wanted), who or _login(), reason, dt.datetime.now(dt.UTC), dry_run=dry_run
            )
        except DATABASE_ERRORS as error:
            raise InputError(f"{store.name} cannot be used: {describe_error(error)}. Nothing was changed.") from error
    print(done.summary)


def _choice(start: str | None, end: str | None, aside: bool | None) -> dict[str, object]:
    place = "all" if aside is None else "aside" if aside else "record"
    return {"start": _time("--from", start), "end": _time("--to", end), "place": place}


def _time(option: str, text: str | None) -> dt.datetime | None:
    if text is None:
        return None
    try:
        if (time := dt.datetime.fromisoformat(text)).tzinfo is not None:
            return time
    except ValueError:
        pass
    raise InputError(f"{option}: {text[:60]!r} is not a time with a zone. Write it like 2026-03-04T16:00Z.")


def _shift(text: str) -> dt.timedelta | Literal["arrival"]:
    if text == "arrival":
        return "arrival"
    seconds = sum(float(count) * _SECONDS[unit] for count, unit in re.findall(_PART, text))
    if not re.fullmatch(rf"0|[+-]?({_PART})+", text) or seconds > 1e12:
        raise InputError(f"--by: {text[:60]!r} is not a shift. Write it like -2h, 11min or 365d6h, or give 'arrival'.")
    return dt.timedelta(seconds=-seconds if text.startswith("-") else seconds)


def _login() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"
