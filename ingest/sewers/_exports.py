"""Which exported file is of which station."""

from collections.abc import Iterable
from pathlib import Path

from ingest._config.keys import suggest
from ingest._errors import InputError
from twin.pressure_sewer import PressureSewer


def find_exports(sewer: PressureSewer, paths: Iterable[Path]) -> tuple[dict[str, list[Path]], list[str]]:
    """Each station's files, and notes for the user. A file is `<id>.csv`, `<id>.<more>.csv`, or in a folder `<id>`."""
    ids = {id.lower(): id for id in sewer.stations}
    found: dict[str, list[Path]] = {}
    notes = []
    for given in paths:
        if not given.exists():
            raise InputError(f"{given}: there is no such file or folder. Check the path")
        inside = sorted([*given.glob("[!.]*"), *given.glob("[!.]*/[!.]*")])
        for path in inside if given.is_dir() else [given]:
            if path.is_dir() or path.suffix.lower() == ".toml":
                continue
            parts = path.name.lower().split(".")
            names = [*(".".join(parts[:count]) for count in range(len(parts), 0, -1)), path.parent.name.lower()]
            if id := next((ids[name] for name in names if name in ids), None):
                found.setdefault(id, []).append(path)
            elif path == given:
                hint = suggest(parts[0], list(sewer.stations)).partition(": ")[0].removesuffix("Use one of")
                raise InputError(f"{path}: is of no station of {sewer.id}. Name it <station id>.csv. {hint}".strip())
            else:
                notes.append(f"{path}: skipped, as it is not named after a station of {sewer.id}")
    if not found:
        example = next(iter(sewer.stations))
        raise InputError(f"no export is of a station of {sewer.id}. Name each after its station, as {example}.csv")
    if missing := [id for id in sewer.stations if id not in found]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        notes.append(f"no export for {', '.join(missing[:5])}{more}: counted as unseen")
    return found, notes
