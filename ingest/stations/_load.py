"""From a file, or a folder of them, to stations."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ingest._config.keys import BadValueError
from ingest._config.station import read_station
from ingest._config.toml import parse_toml
from ingest._errors import InputError
from ingest._text import as_utf8, may_be_garbled, read_bytes
from twin import Station

_FILE_LIMIT_BYTES = 1 << 20


@dataclass(frozen=True)
class StationFile:
    """A good file as it was read. `path` is within its folder. `attached` has the files that a sewer's file names."""

    path: str
    text: str
    attached: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_sewer(self) -> bool:
        return self.path.lower().endswith(".sewer.toml")

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps([self.text, self.attached]).encode()).hexdigest()


@dataclass(frozen=True)
class Fleet:
    """The stations that loaded, by id, and a message for each file that did not.

    `files` has what each was read from. `kept` has those that a service holds on to without a good file, and why.
    """

    stations: dict[str, Station]
    errors: list[str]
    files: dict[str, StationFile] = field(default_factory=dict, repr=False, compare=False)
    kept: dict[str, str] = field(default_factory=dict, repr=False, compare=False)


def parse_station(text: str, origin: str) -> Station:
    """`origin` names the text in error messages."""
    document = parse_toml(text, origin)
    try:
        return read_station(document)
    except BadValueError as error:
        raise InputError(f"{origin}: {error}") from None


def load_station(path: str | Path) -> Station:
    return read_station_file(path)[0]


def read_station_file(path: str | Path) -> tuple[Station, str]:
    """The station, and the text that gave it."""
    data, assumed_code_page = as_utf8(read_bytes(Path(path), _FILE_LIMIT_BYTES), str(path))
    text = re.sub(r"\r+\n?", "\n", data.decode())
    try:
        station = parse_station(text, str(path))
    except InputError as error:
        if assumed_code_page:
            raise InputError(f"{error}. The file is not UTF-8, which may be the cause: save it as UTF-8") from None
        raise
    if assumed_code_page:
        _refuse_guessed_letters(station, str(path))
    return station, text


def _refuse_guessed_letters(station: Station, origin: str) -> None:
    """A wrong guess at the code page is harmless in a comment and shows in a unit, but would garble a name unseen."""
    texts = {"name": station.name or ""} | {f"signals.{key}": mapped.source for key, mapped in station.signals.items()}
    for key, text in texts.items():
        if may_be_garbled(text):
            raise InputError(f"{origin}: {key}: the file is not UTF-8, so {text!r} may be garbled. Save it as UTF-8")


def load_fleet(folder: str | Path, *, homes: Mapping[str, str] | None = None) -> Fleet:
    """Every `*.toml` in the folder but hidden ones, in order of name.

    Of two files with one id, the one that `homes` names for that id stands, or else the first.
    """
    try:
        listed = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Name the folder of station files") from None
    stations: dict[str, Station] = {}
    files: dict[str, StationFile] = {}
    errors: dict[Path, str] = {}
    claims: list[tuple[Path, str]] = []
    for path in listed:
        # Notepad adds this ending, and Explorer hides it.
        if path.suffix.lower() == ".txt" and _is_station_file(path.with_suffix("")):
            errors[path] = f"{path}: is not read, as its name ends in .txt. Rename it to {path.stem}"
        if not _is_station_file(path):
            continue
        try:
            station, text = read_station_file(path)
        except InputError as error:
            errors[path] = str(error)
            continue
        claims.append((path, station.id))
        if station.id not in stations or (homes or {}).get(station.id) == path.name:
            stations[station.id], files[station.id] = station, StationFile(path.name, text)
    for path, id in claims:
        if files[id].path != path.name:
            errors[path] = f"{path}: id: {id!r} is taken by {path.with_name(files[id].path)}. Give each its own id"
    return Fleet(stations, [errors[path] for path in sorted(errors)], files)


def _is_station_file(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith(".toml") and not name.startswith(".") and not name.endswith(".sewer.toml")
