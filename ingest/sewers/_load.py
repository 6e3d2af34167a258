"""From a file, or those in a fleet's folder, to pressure sewers."""

from collections.abc import Collection
from pathlib import Path

from ingest._config.keys import BadValueError, suggest
from ingest._config.toml import parse_toml, read_toml
from ingest._errors import InputError
from ingest.sewers._schema import expand_ids, read_sewer
from ingest.stations import Fleet, StationFile, parse_station, read_station_file
from twin import Station
from twin.pressure_sewer import PressureSewer

_FILE_LIMIT_BYTES = 4 << 20


def load_sewer(path: str | Path) -> PressureSewer:
    return _read(path)[0]


def _read(path: str | Path) -> tuple[PressureSewer, str, dict[str, str]]:
    """The sewer, its text, and that of each station file that it names."""
    document, text = read_toml(Path(path), _FILE_LIMIT_BYTES)
    attached = {}

    def load(name: str) -> Station:
        station, attached[name] = read_station_file(Path(path).parent / name)
        return station

    try:
        return read_sewer(document, load), text, attached
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_kept_file(file: StationFile) -> Station | PressureSewer:
    """What one of a fleet's `files` describes, with no need of its folder."""
    if not file.is_sewer:
        return parse_station(file.text, file.path)
    try:
        return read_sewer(parse_toml(file.text, file.path), lambda name: parse_station(file.attached[name], name))
    except BadValueError as error:
        raise InputError(f"{file.path}: {error}") from None


def stations_named(sewer: PressureSewer, names: str) -> list[str]:
    """The ids in a list such as "boathouse, shore-{01..03}", in any letter case."""
    known = {id.lower(): id for id in sewer.stations}
    try:
        ids = [id for name in names.replace(",", " ").split() for id in expand_ids(name, 0)]
    except BadValueError as error:
        raise InputError(str(error)) from None
    for id in ids or [names]:
        if id.lower() not in known:
            cure = suggest(id, known.values())
            cure = cure if len(cure) < 200 else "Use the ids in its file"
            raise InputError(f"{id!r} is not a station of {sewer.id}. {cure}")
    return [known[id.lower()] for id in ids]


def add_sewers(fleet: Fleet, folder: str | Path, *, first: Collection[str] = ()) -> dict[str, PressureSewer]:
    """Loads each `*.sewer.toml` in the folder or a sub-folder, and adds its stations, or its error, to the fleet.

    The paths in `first`, which are within the folder, stand before any other file that claims the same id.
    """
    sewers: dict[str, PressureSewer] = {}
    attached: dict[str, Path] = {}
    names = {
        path: path.relative_to(folder).as_posix()
        for path in (*Path(folder).glob("*"), *Path(folder).glob("[!.]*/*"))
        if path.name.lower().endswith(".sewer.toml") and not path.name.startswith(".")
    }
    for path in sorted(names, key=lambda path: (names[path] not in first, path)):
        try:
            sewer, text, named = _read(path)
            if sewer.id in sewers:
                raise InputError(f"{path}: id: {sewer.id!r} is taken by another sewer. Give each its own id")
            for id, station in sewer.stations.items():
                if id in attached:
                    raise InputError(f"{path}: stations: {id!r} is already in {attached[id]}. Give each its own id")
                if fleet.stations.get(id, station) != station:
                    cure = 'Attach that file with { file = "..." }, or use another id'
                    raise InputError(f"{path}: stations: {id!r} is taken by a station file. {cure}")
        except InputError as error:
            fleet.errors.append(str(error))
            continue
        sewers[sewer.id] = sewer
        attached |= dict.fromkeys(sewer.stations, path)
        fleet.stations.update(sewer.stations)
        fleet.files.update(
            dict.fromkeys(sewer.stations.keys() - fleet.files.keys(), StationFile(names[path], text, named))
        )
    return sewers
