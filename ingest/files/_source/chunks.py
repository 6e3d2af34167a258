"""What the readers of plain files, archives and workbooks share."""

from collections.abc import Callable, Iterator
from typing import IO

Progress = Callable[[float], None]
"""Told the share of the work that is done, from 0 to 1."""
BLOCK_BYTES = 4 << 20
GZIP_MARK = b"\x1f\x8b"
ZIP_MARK, OLD_WORKBOOK_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(BLOCK_BYTES):
        yield chunk
