"""What the caller says about how files are to be read."""

from typing import NamedTuple

from ingest.files._match.matching import Matcher
from ingest.files._source.chunks import Progress


class Settings(NamedTuple):
    """With `streamed`, what is read waits on disk rather than in memory, so larger files are taken."""

    matcher: Matcher
    day_first: bool | None
    decimal_comma: bool | None
    progress: Progress | None
    streamed: bool = False
