"""The files that a backup reads and writes. Each appears whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ingest import InputError

SQLITE_SUFFIXES = ("-wal", "-shm", "-journal")  # of the files that SQLite keeps beside a database


def read_station_files(folder: Path) -> Iterator[tuple[str, bytes]]:
    """Every TOML file in or below the folder but the hidden ones, good or bad, by its path there."""
    seen = set()

    def refuse(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        seen.add(os.path.realpath(parent))
        # A fresh volume has a lost+found that only root may list. A link may lead back up.
        folders[:] = sorted(
            name
            for name in folders
            if name[0] != "." and name != "lost+found" and os.path.realpath(Path(parent, name)) not in seen
        )
        for path in (Path(parent, name) for name in sorted(names)):
            if path.name[0] != "." and path.suffix.lower() == ".toml":
                with suppress(FileNotFoundError):  # deleted meanwhile
                    data = path.read_bytes()
                    # A zip file cannot hold a name that is not Unicode.
                    yield path.relative_to(folder).as_posix().encode(errors="replace").decode(), data


@contextmanager
def writing_station_files(folder: Path, names: Sequence[str], read: Callable[[str], bytes]) -> Iterator[None]:
    """Write those that are missing, and take them away again if the block fails. One that differs is refused."""
    taken = {name for name in names if os.path.lexists(folder / name)}
    if others := sorted(each for each in taken if (folder / each).read_bytes() != read(each)):
        more = f", as do {len(others) - 1:,} more" if len(others) > 1 else ""
        raise InputError(
            f"{folder / others[0]} differs from the backup's{more}, and nothing was restored. "
            "Give --stations another folder, or --no-stations to keep the files that you have."
        )
    made: list[Path] = []
    try:
        for name in (each for each in names if each not in taken):
            path = folder / name
            for parent in reversed(path.parents):
                if not parent.exists():
                    parent.mkdir()
                    made.append(parent)
            with draft_of(path) as draft:
                draft.write_bytes(read(name))
                draft.chmod(0o644)  # the service may run as another user
            made.append(path)
        yield
    except BaseException:
        for path in reversed(made):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()
        raise


@contextmanager
def draft_of(path: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """A hidden, private file beside `path`, which is synced and takes that name if the block ends well."""
    handle, name = tempfile.mkstemp(prefix=".wetwell-", suffix=".partial", dir=path.parent)
    os.close(handle)
    try:
        yield Path(name)
        _sync(name)
        if not overwrite and os.path.lexists(path):
            raise InputError(f"{path} has been made meanwhile, and was not changed.")
        Path(name).replace(path)
        with suppress(OSError):  # not every file system can sync a folder
            _sync(path.parent)
    finally:
        for suffix in ("", *SQLITE_SUFFIXES):
            Path(name + suffix).unlink(missing_ok=True)


def _sync(path: str | Path) -> None:
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)
