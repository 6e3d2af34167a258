"""What there is to say about one file: notes on how it was read, or why it is refused."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from ingest._errors import InputError

DOUBTFUL_SHARE = 0.1
"""With more of its rows or values lost, a record may have been misread."""


class NothingToReadError(InputError):
    """A file or sheet that holds nothing for this station. Beside others that do, it is only skipped."""


@dataclass
class Account:
    """Of all the files together. `doubts` are in the `notes` too, and `misfits` are those of a level's fit."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    misfits: list[str] = field(default_factory=list)


@dataclass
class _Tally:
    noun: str
    first: str
    count: int = 0


@dataclass
class Report:
    """A file is read in blocks, so the same note given again is said once, and counts add up."""

    origin: str
    is_part: bool = False
    said: dict[tuple[str, str], _Tally | None] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.said.setdefault((text, ""))

    def doubt(self, text: str) -> None:
        """A reason to mistrust whatever is worked out from the file."""
        self.note(f"warning: {text}")
        if text not in self.doubts:
            self.doubts.append(text)

    def tally(self, rows: pl.DataFrame, before: str, noun: str, after: str) -> None:
        """Count `rows`, if there are any, between two texts, and show the first."""
        if rows.height:
            tally = self.said[before, after] = self.said.get((before, after)) or _Tally(noun, first_of(rows))
            tally.count += rows.height

    def skipped(self, rows: pl.DataFrame, noun: str, reason: str) -> None:
        self.tally(rows, "skipped ", noun, f": {reason}")

    def refusal(self, text: str) -> InputError:
        return InputError(f"{self.origin}: {text}")

    def nothing_to_read(self, text: str) -> NothingToReadError:
        return NothingToReadError(f"{self.origin}: {text}")

    def without_times(self, text: str) -> InputError:
        """A workbook may well have a sheet of totals beside its readings."""
        return self.nothing_to_read(text) if self.is_part else self.refusal(text)

    @property
    def notes(self) -> list[str]:
        return [
            f"{self.origin}: {before}"
            + (f"{counted(tally.count, tally.noun)}{after} (first at {tally.first})" if tally else "")
            for (before, after), tally in self.said.items()
        ]


def first_of(rows: pl.DataFrame) -> str:
    """The place and text of the first of some rows, whose columns are a line number and a cell."""
    line, cell = rows.row(0)
    return f"line {line}" if cell is None else f"line {line}, {quoted(cell)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(cell: object) -> str:
    """A cell, short and with its control characters escaped."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:60] + "...")


def listed(cells: Iterable[object], most: int = 12) -> str:
    shown = [quoted(cell) for cell in cells]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")
