"""A TOML file in whatever encoding it was saved."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ingest._errors import InputError
from ingest._text import as_utf8, read_bytes


def load_toml(path: Path, limit_bytes: int) -> dict[str, Any]:
    return read_toml(path, limit_bytes)[0]


def read_toml(path: Path, limit_bytes: int) -> tuple[dict[str, Any], str]:
    """The document, and the text that gave it."""
    data, assumed_code_page = as_utf8(read_bytes(path, limit_bytes), str(path))
    text = "\n".join(line.decode() for line in data.replace(b"\r\r", b"\r").splitlines())
    document = parse_toml(text, str(path))
    if assumed_code_page and not str(document).isascii():
        raise InputError(f"{path}: the file is not UTF-8, so its names and units may be garbled. Save it as UTF-8")
    return document, text


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    # Text pasted from a web page or a word processor brings spaces that look ordinary and that TOML refuses.
    text = re.sub("[\u00a0\u2007\u202f]", " ", text.removeprefix("\N{BYTE ORDER MARK}"))
    # So does the fence around a block of code. DOS editors end a file with Ctrl-Z. Lines keep their numbers.
    text = re.sub(r"\A(\s*)```\w*(?=\n)|(?<=\n)```(?=\s*\Z)", lambda fence: fence[1] or "", text.rstrip("\x1a"))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: {_explain_syntax(error, text)}") from None


def _explain_syntax(error: Exception, text: str) -> str:
    place = re.search(r"at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    cure = 'Write each key once, as key = "value", with straight quotes around text and quantities'
    if "\\" in line:
        cure = "Put text that holds a backslash between single quotes, as 'SCADA\\LT101'"
    return f"not valid TOML: {error}: {line.strip()[:80]!r}. {cure}"
