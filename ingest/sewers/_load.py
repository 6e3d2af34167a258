"""From a file, or those in a fleet's folder, to pressure sewers."""

from pathlib import Path

from ingest._config.keys import BadValueError, suggest
from ingest._config.toml import load_toml
from ingest._errors import InputError
from ingest.sewers._schema import expand_ids, read_sewer
from ingest.stations import Fleet
from twin.pressure_sewer import PressureSewer

_FILE_LIMIT_BYTES = 4 << 20


def load_sewer(path: str | Path) -> PressureSewer:
    document = load_toml(Path(path), _FILE_LIMIT_BYTES)
    try:
        return read_sewer(document, Path(path).parent)
    except BadValueError as error:
        raise InputError(f"{path}: {error}") from None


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


def add_sewers(fleet: Fleet, folder: str | Path) -> dict[str, PressureSewer]:
    """Loads each `*.sewer.toml` in the folder or a sub-folder, and adds its stations, or its error, to the fleet."""
    sewers: dict[str, PressureSewer] = {}
    attached: dict[str, Path] = {}
    for path in sorted([*Path(folder).glob("*"), *Path(folder).glob("[!.]*/*")]):
        if not path.name.lower().endswith(".sewer.toml") or path.name.startswith("."):
            continue
        try:
            sewer = load_sewer(path)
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
    return sewers
