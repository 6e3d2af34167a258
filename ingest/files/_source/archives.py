"""The files in a zip archive, or the sheets of a workbook. Sizes are checked before anything is unpacked to keep."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import IO

from ingest._text import unreadable
from ingest.files._common.report import Report, quoted
from ingest.files._source.chunks import ZIP_MARK, Progress, chunks_of
from ingest.files._source.workbook import WORKBOOK_LIMIT_BYTES, check_extent, opened_workbook, sheets_of

_MOST_PARTS = 10_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)

Part = tuple[str, str, Iterator[bytes]]
"""What to call it in messages, its title if it has a telling one, and its bytes."""


def parts_of(file: IO[bytes], limit: int, report: Report, progress: Progress) -> Iterator[Part]:
    archive = _checked(file, limit, report)
    if archive is None:
        yield from sheets_of(file, report, progress)
        return
    for count, member in enumerate(archive.infolist(), 1):
        path = PurePosixPath(member.filename)
        if not member.is_dir() and not path.name.startswith("."):
            yield quoted(member.filename), path.stem, _unpacked(archive, member, report)
        progress(count / len(archive.infolist()))


def read_workbook(path: Path) -> Iterator[tuple[str, Sequence[Sequence[object]]]]:
    """Each sheet's name and its cells from A1, within the same limits as a workbook of telemetry."""
    report = Report(str(path))
    try:
        with path.open("rb") as file:
            if _checked(file, WORKBOOK_LIMIT_BYTES, report):
                raise report.refusal("this is a zip archive, not a workbook. Unpack it")
            with opened_workbook(file, report) as (workbook, sheets):
                for about in sheets:
                    yield about.name, workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
    except OSError as error:
        raise unreadable(path, error) from None


def _checked(file: IO[bytes], limit: int, report: Report) -> zipfile.ZipFile | None:
    """None for a workbook."""
    if file.read(len(ZIP_MARK)) != ZIP_MARK:
        return None
    try:
        archive = zipfile.ZipFile(file)
    except _DAMAGE as error:
        raise _damaged(error, report) from None
    members = [member for member in archive.infolist() if not member.is_dir()]
    names = {member.filename.lower() for member in members}
    is_workbook = "xl/workbook.xml" in names
    limit = WORKBOOK_LIMIT_BYTES if is_workbook else limit
    if sum(member.file_size for member in members) > limit:
        cure = "Save it as CSV" if is_workbook else "Split it by time"
        raise report.refusal(f"unpacks to over {limit >> 20:,} MiB. {cure}")
    if len(members) > _MOST_PARTS:
        raise report.refusal(f"holds over {_MOST_PARTS:,} files. Split it")
    if names & {"xl/workbook.bin", "mimetype", "word/document.xml"}:
        raise report.refusal("this kind of document is not read. Save it as xlsx or CSV")
    if is_workbook:
        for member in members:
            check_extent(_unpacked(archive, member, report), report)
    return None if is_workbook else archive


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, report: Report) -> Iterator[bytes]:
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
        raise report.refusal("has a password, or is packed in an unusual way. Unpack it first")
    left = member.file_size
    member.file_size += 1  # or zipfile would stop at the stated size, and a larger one go unseen
    try:
        with archive.open(member) as file:
            for chunk in chunks_of(file):
                if (left := left - len(chunk)) < 0:
                    raise zipfile.BadZipFile("a part is larger than it says")
                yield chunk
    except _DAMAGE as error:
        raise _damaged(error, report) from None


def _damaged(error: Exception, report: Report) -> Exception:
    return report.refusal(f"this workbook or zip archive is damaged or cut short ({error}). Copy the file again")
