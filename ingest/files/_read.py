"""The stages in order, for each file, and the files joined into one record."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ingest.files._common.report import Account, NothingToReadError
from ingest.files._match.matching import Matcher
from ingest.files._plain import Plain, read_plain
from ingest.files._settings import Settings
from ingest.files._source.bytes import texts_in
from ingest.files._source.chunks import Progress
from ingest.files._values.daily import doubt_rain
from ingest.files._values.repeats import Repeats
from ingest.files._values.strays import doubt_strays
from twin import Readings, Series, Station

if TYPE_CHECKING:
    from ingest.files._export import Export, Keep

_FIRST_PASS_SHARE = 0.6


@dataclass(frozen=True)
class Telemetry:
    """`notes` say what was read, and what was skipped and why: show them to the user.

    `doubts` are reasons to think that the files were misread: put them before any result. `misfits` are those of a
    level that does not fit the well, each with its file.
    """

    readings: Readings
    notes: list[str]
    doubts: list[str]
    misfits: list[str]


def read_telemetry(
    station: Station,
    paths: Iterable[str | Path],
    *,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    progress: Progress | None = None,
) -> Telemetry:
    """A station's readings, in standard units, from its exports. Where two disagree, the later given stands.

    `day_first` is needed only for a file whose dates, such as 03/04/2026, can all be read both ways, and
    `decimal_comma` for one whose numbers, such as 1,234, can.
    """
    return read_whole(paths, Settings(Matcher(station), day_first, decimal_comma, progress))


def read_whole(paths: Iterable[str | Path], settings: Settings) -> Telemetry:
    account = Account()
    pieces: dict[str, list[Series]] = {}
    for signal, series in read_pieces(paths, settings, lambda table: lambda: table, account):
        pieces.setdefault(signal, []).append(series)
    repeats = Repeats()
    readings = repeats.joined(pieces)
    strays = doubt_strays(readings) + doubt_rain(readings)
    notes, doubts = account.notes + repeats.notes + strays, account.doubts + repeats.doubts + strays
    return Telemetry(readings, notes, doubts, account.misfits)


def read_pieces(
    paths: Iterable[str | Path], settings: Settings, keep: "Keep", account: Account
) -> Iterator[tuple[str, Series]]:
    """Signals' readings in the order given. Any refusal may come last, as does the `account`."""
    progress = settings.progress or (lambda share: None)
    files = [Path(path) for path in paths]
    found: list[Export | Plain | NothingToReadError] = []
    for count, path in enumerate(files):
        found += _first_pass(path, settings, keep, partial(_part, progress, count, len(files)))
    exports = [each for each in found if not isinstance(each, Plain | NothingToReadError)]
    shares = iter(np.linspace(_FIRST_PASS_SHARE, 1, sum(each.blocks for each in exports) + 1)[1:].tolist())
    read: set[str] = set()
    unread: dict[str, str | None] = {}
    skipped: list[NothingToReadError] = []
    for each in found:
        try:
            if isinstance(each, NothingToReadError):
                raise each
            yield from (
                each.series() if isinstance(each, Plain) else each.series(exports, lambda: progress(next(shares)))
            )
        except NothingToReadError as error:
            skipped.append(error)
            account.notes.append(f"skipped {error}")
            if not isinstance(each, NothingToReadError):
                account.doubts += each.signals.lost_as_impossible()
            continue
        account.notes += each.report.notes
        account.doubts += [doubt for doubt in each.report.doubts if doubt not in account.doubts]
        if each.signals.misfit:
            account.misfits.append(f"{each.report.origin}: {each.signals.misfit}")
        read |= each.signals.read.keys()
        unread |= each.signals.unread
    if skipped and not read:
        raise NothingToReadError("\n".join(map(str, skipped[:20])))
    if unread and not settings.matcher.takes_all and (lines := settings.matcher.suggestion(unread.items(), read)):
        account.notes.append(lines)


def _part(progress: Progress, count: int, files: int, share: float) -> None:
    progress(_FIRST_PASS_SHARE * (count + share) / files)


def _first_pass(
    path: Path, settings: Settings, keep: "Keep", progress: Progress
) -> Iterator["Export | Plain | NothingToReadError"]:
    if not settings.streamed and (plain := read_plain(path, settings, progress)):
        yield plain
        return
    from ingest.files._export import Export

    is_empty = True
    for text in texts_in(path, settings.matcher.names, settings.streamed, progress):
        is_empty = False
        try:
            yield Export(text, settings, keep)
        except NothingToReadError as error:
            yield error
    if is_empty:
        yield NothingToReadError(f"{path}: holds no file or sheet. Export it again")
