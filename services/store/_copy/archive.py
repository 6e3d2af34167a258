"""The backup file: a zip archive that is the same whichever back end it came from.

    wetwell-backup.json    the Manifest
    tables/NAME.jsonl      a JSON array for each row, with dates as ISO 8601 and bytes as base64
    tables/readings.bin    blocks, little-endian: the floor (int64) and the number of readings (uint32), then the steps
                           between their series ids (int32), the steps between their times (int64), and their values
    stations/...           the station files as they were

Every later release must read format 1. To change any of this, raise FORMAT and keep the reader of the old one.
"""

import base64
import datetime as dt
import hashlib
import io
import json
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
from pydantic import AwareDatetime, BaseModel
from sqlalchemy import Date, LargeBinary, Table

from ingest import InputError
from services.store._copy.contents import READINGS, Block, Contents
from services.store._db.database import READING
from services.store._db.upgrade import known_revisions, tables_at

FORMAT = 1
_MANIFEST = "wetwell-backup.json"
_STATIONS = "stations/"
_BLOCK_HEAD = struct.Struct("<qI")
_ROW_BYTES = 20
_FIRST_MEMBER = slice(30, 37)  # where a zip file has the start of its first member's name
# What zipfile raises for a file that is cut short or spoilt.
_SPOILT = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


class TableNote(BaseModel):
    columns: list[str]
    rows: int
    last_id: int


class Manifest(BaseModel):
    format: int
    revision: str
    taken_at: AwareDatetime
    tables: dict[str, TableNote]
    sha256: dict[str, str]  # of every other member


def write(
    file: IO[bytes],
    contents: Contents,
    taken_at: dt.datetime,
    station_files: Iterable[tuple[str, bytes]],
    on_copied: Callable[[str, int], object],
) -> None:
    manifest = Manifest(format=FORMAT, revision=contents.revision, taken_at=taken_at, tables={}, sha256={})
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, pieces: Iterable[tuple[bytes, int]]) -> int:
            digest, total = hashlib.sha256(), 0
            with archive.open(name, "w", force_zip64=True) as member:
                for data, rows in pieces:
                    member.write(data)
                    digest.update(data)
                    total += rows
            manifest.sha256[name] = digest.hexdigest()
            return total

        for table in tables_at(contents.revision):
            pieces = map(_packed, contents.readings()) if table.name == READINGS else _lines(contents.rows(table))
            read, held = add(_member_of(table), pieces), contents.count(table)
            if read != held:
                raise InputError(f"{read:,} of the {held:,} rows of {table.name} were read, so no backup was made.")
            note = TableNote(columns=table.columns.keys(), rows=read, last_id=contents.last_id(table))
            manifest.tables[table.name] = note
            on_copied(table.name, read)
        for name, data in station_files:
            add(_STATIONS + name, [(data, 0)])
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))


class Archive:
    """The Contents of a backup."""

    def __init__(self, archive: zipfile.ZipFile, manifest: Manifest) -> None:
        self._archive = archive
        self.manifest = manifest
        self.revision = manifest.revision
        self.station_files = [name.removeprefix(_STATIONS) for name in manifest.sha256 if name.startswith(_STATIONS)]

    def count(self, table: Table) -> int:
        return self.manifest.tables[table.name].rows

    def last_id(self, table: Table) -> int:
        return self.manifest.tables[table.name].last_id

    def rows(self, table: Table) -> Iterator[Sequence[Any]]:
        readers = {Date: dt.date.fromisoformat, LargeBinary: base64.b64decode}
        coded: list[tuple[int, Any]] = [
            (place, read)
            for place, column in enumerate(table.columns)
            for kind, read in readers.items()
            if isinstance(column.type, kind)
        ]
        with self._archive.open(_member_of(table)) as member:
            for row in map(json.loads, io.BufferedReader(member)):  # type: ignore[type-var]
                for place, read in coded:
                    if row[place] is not None:
                        row[place] = read(row[place])
                yield row

    def readings(self) -> Iterator[Block]:
        with self._archive.open(f"tables/{READINGS}.bin") as member:
            while head := member.read(_BLOCK_HEAD.size):
                floor_us, count = _BLOCK_HEAD.unpack(head)
                data, rows = member.read(_ROW_BYTES * count), np.empty(count, READING)
                rows["series_id"] = np.frombuffer(data, "<i4", count).cumsum()
                rows["time_us"] = np.frombuffer(data, "<i8", count, 4 * count).cumsum()
                rows["value"] = np.frombuffer(data, "<f8", count, 12 * count)
                yield Block(floor_us, rows)

    def station_file(self, name: str) -> bytes:
        return self._archive.read(_STATIONS + name)


def is_backup(path: Path) -> bool:
    """Whether the file starts as a backup does, whole or not."""
    with path.open("rb") as file:
        start = file.read(_FIRST_MEMBER.stop)
    return start.startswith(b"PK") and start[_FIRST_MEMBER] == b"tables/"


@contextmanager
def read(path: Path) -> Iterator[Archive]:
    """Every checksum is checked first."""
    try:
        looks_right = is_backup(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}).") from None
    with ExitStack() as stack:
        try:
            archive = stack.enter_context(zipfile.ZipFile(path))
            manifest = _manifest(archive, path)
            _verify(archive, manifest)
        except InputError:
            raise
        except (*_SPOILT, KeyError) as error:
            if not looks_right:
                raise InputError(f"{path} is not a backup that `wetwell backup` made.") from None
            cause = "its end is missing" if not zipfile.is_zipfile(path) else " ".join(str(error).split())[:200]
            raise InputError(f"{path} is cut short or damaged ({cause}). Use another backup.") from None
        yield Archive(archive, manifest)


def _manifest(archive: zipfile.ZipFile, path: Path) -> Manifest:
    found = json.loads(archive.read(_MANIFEST))
    # The format is looked at first, since a newer one may have other fields.
    is_newer = isinstance(found, dict) and isinstance(found.get("format"), int) and found["format"] > FORMAT
    if is_newer or (manifest := Manifest.model_validate(found)).revision not in known_revisions():
        raise InputError(f"{path} was made by a newer release of wetwell. Restore it with that release or a later one.")
    return manifest


def _verify(archive: zipfile.ZipFile, manifest: Manifest) -> None:
    for table in tables_at(manifest.revision):
        note = manifest.tables.get(table.name)
        if note is None or note.columns != table.columns.keys() or _member_of(table) not in manifest.sha256:
            raise ValueError(f"the table {table.name} is missing or has other columns")
    for name, expected in manifest.sha256.items():
        if ".." in name.split("/") or PurePosixPath(name).as_posix() != name:
            raise ValueError(f"{name!r} is not a name within the folder")
        with archive.open(name) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != expected:  # type: ignore[call-overload]
                raise ValueError(f"{name} fails its checksum")


def _member_of(table: Table) -> str:
    return f"tables/{table.name}.{'bin' if table.name == READINGS else 'jsonl'}"


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if type(value) is dt.date:
        return value.isoformat()
    raise TypeError(f"A backup has no form for {type(value)}")


def _lines(rows: Iterable[Sequence[Any]]) -> Iterator[tuple[bytes, int]]:
    encode = json.JSONEncoder(separators=(",", ":"), default=_as_text).encode
    return ((encode(tuple(row)).encode() + b"\n", 1) for row in rows)


def _packed(block: Block) -> tuple[bytes, int]:
    floor_us, rows = block
    columns = (
        np.diff(rows["series_id"], prepend=0).astype("<i4"),
        np.diff(rows["time_us"], prepend=0).astype("<i8"),
        rows["value"].astype("<f8"),
    )
    return _BLOCK_HEAD.pack(floor_us, len(rows)) + b"".join(column.tobytes() for column in columns), len(rows)
