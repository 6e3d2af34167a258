"""The console's scripts and styles, in forms that a page can hold within itself."""

import base64
import gzip
import posixpath
import re
from importlib.resources import files
from pathlib import Path

from services.console import STATIC, plotly_path, script

_OWN = Path(str(files(__package__))) / "page"
_RELATIVE_IMPORT = re.compile(r'\bfrom "(\.[^"]+)"')


def styles() -> str:
    # Always light: charts keep the ink that they were drawn in, and this page is meant for paper too.
    shared = (STATIC / "view/view.css").read_text("utf-8").replace("(prefers-color-scheme: dark)", "(max-width: 0)")
    return shared + (_OWN / "report.css").read_text("utf-8")


def import_map() -> dict[str, dict[str, str]]:
    """The report's module and all that it imports, as data URLs. Those have no folder, so imports become bare names."""
    imports: dict[str, str] = {}

    def include(name: str) -> str:
        if name not in imports:
            imports[name] = ""
            source = _RELATIVE_IMPORT.sub(
                lambda found: (
                    f'from "{include(posixpath.normpath(posixpath.join(posixpath.dirname(name), found[1])))}"'
                ),
                (_OWN / name).read_text("utf-8") if name == "report.js" else script(name),
            )
            imports[name] = f"data:text/javascript;charset=utf-8;base64,{base64.b64encode(source.encode()).decode()}"
        return name

    include("report.js")
    return {"imports": imports}


def plotly() -> bytes:
    return plotly_path().read_bytes()


def packed(content: bytes) -> str:
    """Under half the size, and with no character that could end the element which holds it."""
    return base64.encodebytes(gzip.compress(content, 6, mtime=0)).decode()
