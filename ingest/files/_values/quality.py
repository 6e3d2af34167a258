"""Which rows a quality column marks as good."""

import polars as pl

from ingest.files._common.names import bare
from ingest.files._layout.header import Header, column_named

# OPC DA counts 192 to 219 as good, and some historians give 100 for per cent good.
_GOOD = r"good.*|gut|ok|valid|true|100|19[2-9]|2[01]\d|0x0*c0"


def is_good(quality: pl.Expr, header: Header, column: int) -> pl.Expr:
    """Zero is bad in OPC DA, but good in OPC UA and Wonderware's `Quality`, so the columns' names must tell which."""
    name, good = bare(header.names[column]), _GOOD
    is_wonderware = name == "quality" and all(
        column_named(header.names, (each,)) is not None for each in ("tagname", "datetime")
    )
    if name == "statuscode" or (is_wonderware and "192" not in header.cells(column)):
        good += r"|0|0x0+"
    if name in ("validity", "valid", "isgood", "good"):
        good += "|1|yes"
    if name == "questionable":
        good = "false|no|0"
    return quality.str.contains(rf"(?i)^({good})([.,]0+)?$").fill_null(True)
