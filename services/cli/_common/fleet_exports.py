"""A folder of station files and a folder of their exports, for the commands that take a whole fleet."""

from collections.abc import Sequence
from pathlib import Path

import ingest
from twin import Station
from twin.network import NetworkError, upstream_first


def load_in_order(folder: Path) -> dict[str, Station]:
    """By id, each station after all that discharge to it."""
    fleet = ingest.load_fleet(folder)
    if fleet.errors or not fleet.stations:
        raise ingest.InputError("\n".join(fleet.errors) or f"{folder}: has no *.toml file. Name the stations' folder")
    try:
        return {station.id: station for station in upstream_first(fleet.stations)}
    except NetworkError as error:
        raise ingest.InputError(f"{folder}: {error}") from None


def find_exports(folder: Path, ids: Sequence[str]) -> dict[str, list[Path]]:
    exports = {}
    try:
        entries = sorted(folder.iterdir())
        for id in ids:
            own = folder / id
            inside = sorted(p for p in own.iterdir() if p.is_file() and p.name[0] != ".") if own.is_dir() else []
            named = [p for p in entries if p.name.lower().removesuffix(".gz") == f"{id.lower()}.csv"]
            exports[id] = named + [path for path in inside if path.suffix.lower() != ".toml"]
    except OSError as error:
        problem = f"{error.filename}: cannot be listed ({error.strerror})"
        raise ingest.InputError(f"{problem}. Name the folder of exports") from None
    if not any(exports.values()):
        raise ingest.InputError(f"{folder}: has no station's export. Name each by its id, as {ids[0]}.csv")
    return exports
