"""Stage 1: a file on disk to texts, each in blocks of whole lines of UTF-8. A workbook or archive holds several."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple, cast

from ingest._text import unreadable, wide_encoding
from ingest.files._common.report import Report
from ingest.files._source.chunks import BLOCK_BYTES, GZIP_MARK, OLD_WORKBOOK_MARK, ZIP_MARK, Progress, chunks_of

TEXT_LIMIT_BYTES = 1 << 30
STREAMED_LIMIT_BYTES = 16 << 30
# Telemetry packs about tenfold. Only up to this ratio may a packed file use the larger limit.
_MOST_PACKED = 50
_LINE_LIMIT_BYTES = 4 << 20
_OTHER_FORMATS = {
    ZIP_MARK: "a workbook or zip archive inside another archive",
    OLD_WORKBOOK_MARK: "a workbook inside an archive",
    GZIP_MARK: "gzip inside another archive",
    b"PAR1\x15": "a Parquet file",
    b"%PDF": "a PDF",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
}
_CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 874, 932, 936, 949, 950, 850, 437)


class Text(NamedTuple):
    """`title` is its file's or sheet's name."""

    report: Report
    title: str
    blocks: Iterator[bytes]


def texts_in(path: Path, names: Iterable[str], streamed: bool, progress: Progress) -> Iterator[Text]:
    """Each is to be read before the next is asked for. `names` that the text may hold tell its code page."""
    report = Report(str(path))
    try:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            limit = STREAMED_LIMIT_BYTES if streamed else TEXT_LIMIT_BYTES
            if not path.is_file():
                file = stack.enter_context(_copy_of_pipe(file, limit))
            size = file.seek(0, io.SEEK_END)
            if size > limit:
                raise report.refusal(f"is over the limit of {limit >> 20:,} MiB. Check the path, or split the file")
            limit = min(limit, max(TEXT_LIMIT_BYTES, size * _MOST_PACKED))
            file.seek(0)
            mark = file.read(4)
            file.seek(0)

            def told(blocks: Iterator[bytes]) -> Iterator[bytes]:
                for block in blocks:
                    yield block
                    progress(file.tell() / size)

            if mark in (ZIP_MARK, OLD_WORKBOOK_MARK):
                from ingest.files._source.archives import parts_of

                for origin, title, part in parts_of(file, limit, report, progress):
                    its = Report(f"{path}, {origin}", is_part=True)
                    yield Text(its, title or title_of(path), _decoded(part, names, its))
            else:
                chunks = _unpacked(file, limit, report) if mark.startswith(GZIP_MARK) else chunks_of(file)
                yield Text(report, title_of(path), told(_decoded(chunks, names, report)))
    except OSError as error:
        raise unreadable(path, error) from None


def too_large(limit: int, report: Report) -> Exception:
    return report.refusal(f"unpacks to over {limit >> 20:,} MiB. Split it by time")


def title_of(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _copy_of_pipe(pipe: IO[bytes], limit: int) -> IO[bytes]:
    import tempfile

    copy = tempfile.TemporaryFile()  # noqa: SIM115
    while copy.tell() <= limit and (chunk := pipe.read(BLOCK_BYTES)):
        copy.write(chunk)
    return copy


def _unpacked(packed: IO[bytes], limit: int, report: Report) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            # Unpacking alone is quick, so the size is known before any of it is parsed.
            while file.read(1 << 20):
                if file.tell() > limit:
                    raise too_large(limit, report)
            file.seek(0)
            yield from chunks_of(cast(IO[bytes], file))
    except (OSError, EOFError, zlib.error) as error:
        raise report.refusal(f"the gzip data is damaged or cut short ({error}). Copy the file again") from None


def _decoded(chunks: Iterator[bytes], names: Iterable[str], report: Report) -> Iterator[bytes]:
    head = next(chunks, b"")
    for signature, name in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise report.nothing_to_read(f"this is {name}. Unpack it, or save it as CSV or xlsx")
    encoding = wide_encoding(head)
    if not encoding and (b"\0" in head[:4096].partition(b"\n")[0] or head[:4096].rstrip(b"\0").count(0) > 8):
        raise report.nothing_to_read("this is not a text file. Save it as CSV or xlsx")
    chunks = _after(head, chunks)
    code_page = None
    for block in _whole_lines(_from_wide(chunks, encoding, report) if encoding else chunks, report):
        if not block.isascii():
            try:
                # Files joined end to end keep their marks.
                block = block.decode().replace("\ufeff", "").encode()
            except UnicodeDecodeError:
                code_page = code_page or _code_page(block[:65536], names)
                report.note(f"not UTF-8, so read as Windows-{code_page}")
                block = block.removeprefix(codecs.BOM_UTF8).decode(f"cp{code_page}", errors="replace").encode()
        # A logger pads its file with zeros, and DOS ends one with Ctrl-Z.
        yield block.rstrip(b"\0\x1a")


def _after(first: bytes, rest: Iterator[bytes]) -> Iterator[bytes]:
    yield first
    yield from rest


def _from_wide(chunks: Iterator[bytes], encoding: str, report: Report) -> Iterator[bytes]:
    try:
        for text in codecs.iterdecode(chunks, encoding):
            yield text.encode()
    except UnicodeDecodeError:
        raise report.refusal(f"is not valid {encoding}, or is cut short. Save it again as UTF-8") from None


def _whole_lines(chunks: Iterator[bytes], report: Report) -> Iterator[bytes]:
    """Ended by a line feed alone, however they were."""
    rest, ends_in_return = b"", False
    for chunk in chunks:
        text = rest + chunk
        whole = len(text.rstrip(b"\r"))  # a line feed may follow in the next chunk
        text, tail = text[:whole], text[whole:][:2]
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
            ends_in_return = ends_in_return or text.count(b"\r") > text.count(b"\n")
            text = text.replace(b"\r", b"\n") if ends_in_return else text
        end = text.rfind(b"\n") + 1
        rest = text[end:] + tail
        if len(rest) > _LINE_LIMIT_BYTES:
            raise report.refusal(f"has a line of over {_LINE_LIMIT_BYTES >> 20} MiB. Export it with a row on each line")
        if end:
            yield text[:end]
    if rest:
        yield rest.rstrip(b"\r")


def _code_page(head: bytes, names: Iterable[str]) -> int:
    """The one in which most of the station's own names show, and otherwise the Western one."""
    telling = [name.casefold() for name in names if not name.isascii()]

    def shown(code_page: int) -> int:
        text = head.decode(f"cp{code_page}", errors="replace").casefold()
        return sum(name in text for name in telling)

    return max(_CODE_PAGES, key=shown) if telling else _CODE_PAGES[0]
