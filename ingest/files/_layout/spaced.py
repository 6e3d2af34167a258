"""Columns parted by spaces, as some loggers write them and spreadsheets print them, to columns parted by tabs."""

import re
from collections.abc import Callable
from functools import partial

from ingest.files._common.report import Report
from ingest.files._layout.header import Header, find_header
from ingest.files._match.matching import Matcher

# Wide gaps only; any gap but those within a time; any gap.
_GAPS = (rb"  +", rb" +(?! |\d\d?:\d\d|[AP]M\b)", rb" +")


def spaced_header(head: bytes, matcher: Matcher, report: Report) -> tuple[Header, Callable[[bytes], bytes]] | None:
    """The header, and what turns each block's gaps into tabs, if some way gives rows as wide as their header."""
    for gap in _GAPS:
        with_tabs = partial(_with_tabs, gap)
        header = find_header(with_tabs(head[:65536]), matcher, report)
        fitting = sum(len(row) == len(header.names) for row in header.sample)
        if header.separator == "\t" and len(header.names) > 1 and 2 * fitting > len(header.sample):
            return header, with_tabs
    return None


def _with_tabs(gap: bytes, block: bytes) -> bytes:
    return re.sub(gap, b"\t", re.sub(rb"(?m)^ +| +$", b"", block))
