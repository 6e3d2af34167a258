"""Exports of any length in bounded memory: what has been read waits in temporary files."""

import io
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import polars as pl

from ingest._errors import InputError
from ingest.files._common.report import Account
from ingest.files._match.matching import Matcher
from ingest.files._read import read_pieces
from ingest.files._settings import Settings
from ingest.files._source.chunks import Progress
from ingest.files._values.repeats import Repeats
from twin import Readings, Series, Station

PART_READINGS = 250_000
_DAY_S = 86_400
_READING_BYTES = 16


class _Run(NamedTuple):
    """Readings of one signal and day, in the temporary file."""

    signal: str
    start: int
    readings: int


class TelemetryStream:
    """Exports that have been read and found sound. `notes_on_repeats` are there once `parts` has run to its end."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._runs: dict[int, list[_Run]] = {}
        self._counts = Counter[int]()
        self.notes: list[str] = []
        self.misfits: list[str] = []
        self.notes_on_repeats: list[str] = []

    def parts(self, progress: Progress | None = None) -> Iterator[Readings]:
        """Whole days, oldest first. Together they are what `read_telemetry` gives."""
        repeats, done = Repeats(), 0
        pieces: dict[str, list[Series]] = {}
        held, days = 0, sorted(self._runs)
        for day in days:
            for signal, start, readings in self._runs[day]:
                pairs = np.frombuffer(_take(self._file, start, readings * _READING_BYTES)).reshape(-1, 2)
                pieces.setdefault(signal, []).append(Series(pairs[:, 0].copy(), pairs[:, 1].copy()))
            held += self._counts[day]
            if held >= PART_READINGS or day == days[-1]:
                yield repeats.joined(pieces)
                pieces, held, done = {}, 0, done + held
                if progress:
                    progress(done / self._counts.total())
        self.notes_on_repeats = repeats.notes

    def _add(self, signal: str, series: Series) -> None:
        order = np.argsort(series.time_s, kind="stable")
        pairs = np.column_stack(series)[order]
        start = _put(self._file, pairs.tobytes())
        days, firsts, counts = np.unique(pairs[:, 0] // _DAY_S, return_index=True, return_counts=True)
        for day, first, count in zip(days.astype(int).tolist(), firsts.tolist(), counts.tolist(), strict=True):
            self._runs.setdefault(day, []).append(_Run(signal, start + first * _READING_BYTES, count))
            self._counts[day] += count


@contextmanager
def stream_telemetry(
    station: Station,
    paths: Iterable[str | Path],
    *,
    day_first: bool | None = None,
    decimal_comma: bool | None = None,
    progress: Progress | None = None,
) -> Iterator[TelemetryStream]:
    """As `read_telemetry`. Every file is read to its end on entry, so a refusal comes before the first part."""
    settings = Settings(Matcher(station), day_first, decimal_comma, progress, streamed=True)
    with tempfile.TemporaryFile(buffering=0) as readings:
        stream = TelemetryStream(readings)
        with tempfile.TemporaryFile(buffering=0) as tables:
            account = Account()
            for signal, series in read_pieces(paths, settings, partial(_keep, tables), account):
                stream._add(signal, series)
        stream.notes, stream.misfits = account.notes, account.misfits
        yield stream


def _keep(file: IO[bytes], table: pl.DataFrame) -> Callable[[], pl.DataFrame]:
    packed = io.BytesIO()
    table.write_ipc(packed, compression="lz4")
    start, size = _put(file, packed.getvalue()), packed.getbuffer().nbytes
    return lambda: pl.read_ipc(_take(file, start, size))


def _put(file: IO[bytes], data: bytes) -> int:
    start = file.seek(0, io.SEEK_END)
    try:
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        raise InputError(
            f"{tempfile.gettempdir()} cannot hold what has been read ({error.strerror}). "
            "Set TMPDIR to a folder with more room"
        ) from None
    return start


def _take(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    return file.read(size)
