"""What the commands that calculate share: options with units, refusals, and the printing of the steps."""

import json
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ingest import InputError

if TYPE_CHECKING:
    from twin.calculation import Calculation, Cell, Limit

AsJson = Annotated[bool, typer.Option("--json", help="Print the steps and limits as JSON, with units in the names.")]

# What each kind of option is read into. A share comes out as a fraction.
_SI = {
    "LENGTH": "m",
    "HEAD": "mH2O",
    "AREA": "m2",
    "VOLUME": "m3",
    "FLOW": "m3/s",
    "TIME": "s",
    "VELOCITY": "m/s",
    "PRESSURE": "Pa",
    "POWER": "W",
    "TEMPERATURE": "degC",
    "ANGLE": "rad",
    "PERCENT": "%",
}
_WIDTH = 110


def quantity(kind: str, text: str, *names: str, panel: str | None = None) -> Any:
    """An option that takes a number with any usual unit, and gives a float in SI. A default is written as text."""

    def parse(value: str) -> float:
        from ingest import UnitError, parse_quantity

        try:
            return parse_quantity(value, _SI[kind]) / (100 if kind == "PERCENT" else 1)
        except UnitError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(*names, parser=parse, metavar=kind, help=text, rich_help_panel=panel)


def default(text: str) -> Any:
    """A quantity's default, which `--help` shows as it is written, and which is read like any value."""
    return text


@contextmanager
def refusing(place: object = None) -> Iterator[None]:
    """Shows input outside a formula's range as bad input, with the reason."""
    from twin.calculation import OutOfRangeError

    prefix = f"{place}: " if place else ""
    try:
        yield
    except OutOfRangeError as error:
        raise InputError(f"{prefix}{error}") from None
    except (OverflowError, ZeroDivisionError):
        raise InputError(f"{prefix}the numbers are too large or too small to work with. Check their units") from None


def show(calculation: "Calculation", as_json: bool) -> None:
    print(json.dumps(calculation.as_dict(), indent=2) if as_json else "\n".join(_lines(calculation)))


def _lines(calculation: "Calculation") -> Iterator[str]:
    yield calculation.title
    for heading, figures in (("Given", calculation.inputs), ("Steps", calculation.steps)):
        if figures:
            rows = [
                [each.label, _text(each.value), "" if each.value is None else each.unit, each.formula]
                for each in figures
            ]
            yield from _section(heading, rows, "<><<")
    for table in calculation.tables:
        rows = [[column.label for column in table.columns]]
        if any(column.unit for column in table.columns):
            rows.append([column.unit for column in table.columns])
        rows += [[_cell(row[column.key], column.decimals) for column in table.columns] for row in table.rows]
        texts = {key for row in table.rows for key, cell in row.items() if isinstance(cell, str)}
        yield from _section(table.title, rows, "".join("<" if each.key in texts else ">" for each in table.columns))
    if limits := calculation.limits:
        met, unknown = sum(bool(each.met) for each in limits), sum(each.met is None for each in limits)
        counts = ((met, "met"), (len(calculation.missed), "missed"), (unknown, "not known"))
        heading = "Limits: " + ", ".join(f"{count} {word}" for count, word in counts if count)
        yield from _section(heading, [_limit_row(each) for each in limits], "<<><<<")
    for note in calculation.notes:
        yield ""
        yield from textwrap.wrap(note, _WIDTH, break_on_hyphens=False)


def _limit_row(limit: "Limit") -> list[str]:
    bounds = [bound for bound in (limit.at_least, limit.at_most) if bound is not None]
    digits = 4
    # A miss must not be printed as equal to its limit.
    while limit.met is False and digits < 12 and _text(limit.value, digits) in (_text(b, digits) for b in bounds):
        digits += 1
    lead = "at most " if limit.at_least is None else "at least " if limit.at_most is None else ""
    return [
        {True: "met", False: "MISSED", None: "?"}[limit.met],
        limit.label,
        _text(limit.value, digits),
        limit.unit,
        lead + " to ".join(_text(bound, digits) for bound in bounds) if bounds else "",
        ". ".join(filter(None, (limit.source, limit.note))),
    ]


def _section(heading: str, rows: Sequence[Sequence[str]], aligns: str) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield from ("", heading)
    for row in rows:
        cells = (f"{cell:{align}{width}}" for cell, align, width in zip(row, aligns, widths, strict=True) if width)
        yield ("  " + "  ".join(cells)).rstrip()


def _cell(cell: "Cell", decimals: int | None) -> str:
    return f"{cell:z,.{decimals}f}" if isinstance(cell, float) and decimals is not None else _text(cell)


def _text(cell: "Cell", digits: int = 4) -> str:
    if cell is None or isinstance(cell, str | bool):
        return cell if isinstance(cell, str) else {True: "yes", False: "no", None: "-"}[cell]
    if not 1e-6 <= abs(cell) < 1e15:
        return f"{cell + 0:.{digits}g}"
    text = f"{cell:,.{max(0, digits - 1 - math.floor(math.log10(abs(cell))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
