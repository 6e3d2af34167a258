"""Files that a command writes: all of them whole, or none."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ingest import InputError


def refuse_existing(paths: Iterable[Path]) -> None:
    if taken := [path for path in paths if path.is_symlink() or path.exists()]:
        more = f", and so do {len(taken) - 1:,} more" if len(taken) > 1 else ""
        raise InputError(f"{taken[0]}: exists already{more}. Write somewhere else, or add --force to overwrite")


def save(texts: Mapping[Path, str], *, overwrite: bool) -> None:
    """Each is written beside its place and moved there only once all are written. Missing folders are made."""
    drafts: dict[Path, Path] = {}
    try:
        if not overwrite:
            refuse_existing(texts)
        for path in texts:
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'not a plain file'}. Name a file")
        for count, (path, text) in enumerate(texts.items()):
            path.parent.mkdir(parents=True, exist_ok=True)
            # Hidden, so that a service watching the folder passes over it.
            drafts[path] = path.resolve().with_name(f".wetwell-{os.getpid()}-{count}")
            drafts[path].write_text(text, encoding="utf-8", errors="replace", newline="")
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        place = error.filename if ".wetwell-" not in str(error.filename or ".wetwell-") else path
        raise InputError(f"{place}: cannot be written ({error.strerror}). Check the path and its permissions") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
