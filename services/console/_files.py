"""Serves the console's files. They hold no data, and include the login form, so they need no credentials."""

import gzip
import hashlib
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

from fastapi import APIRouter, HTTPException, Request, Response

from services.access import needs
from services.console._tables import TABLES, tables_script

STATIC = Path(__file__).with_name("static")
# Not from the system's table, which on Windows may call a script text/plain.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False, dependencies=[needs("nothing")])


class _File(NamedTuple):
    media_type: str
    gzipped: bytes
    etag: str


@router.get("/")
def console(request: Request) -> Response:
    return _send(request, _on_disk(STATIC / "index.html"))


@router.get("/console/{name:path}")
def console_file(request: Request, name: str) -> Response:
    if name == TABLES:
        return _send(request, _tables())
    if name not in _paths():
        raise HTTPException(404, f"The console has no file {name[:100]!r}.")
    return _send(request, _on_disk(_paths()[name]))


def script(name: str) -> str:
    """One of the console's modules, by its path in the static folder."""
    return tables_script() if name == TABLES else (STATIC / name).read_text("utf-8")


def plotly_path() -> Path:
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


@cache
def _paths() -> dict[str, Path]:
    own = (path for path in STATIC.rglob("*") if path.suffix in _TYPES.keys() - {".html"})
    plotly = plotly_path()
    return {path.relative_to(STATIC).as_posix(): path for path in own} | {plotly.name: plotly}


def _on_disk(path: Path) -> _File:
    return _read(path, path.stat().st_mtime_ns)


@cache
def _read(path: Path, _modified_ns: int) -> _File:
    return _packed(_TYPES[path.suffix], path.read_bytes())


@cache
def _tables() -> _File:
    return _packed(_TYPES[".js"], tables_script().encode())


def _packed(media_type: str, content: bytes) -> _File:
    return _File(media_type, gzip.compress(content, 6), f'W/"{hashlib.sha256(content).hexdigest()[:20]}"')


def _send(request: Request, file: _File) -> Response:
    """Browsers ask again each time, so that an upgrade never leaves them with modules of two releases."""
    headers = {"ETag": file.etag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if file.etag in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("Accept-Encoding", ""):
        return Response(file.gzipped, headers=headers | {"Content-Encoding": "gzip"}, media_type=file.media_type)
    return Response(gzip.decompress(file.gzipped), headers=headers, media_type=file.media_type)
