"""The twin's tables as a script, so that the browser holds no copy of them."""

import json
from functools import cache

from twin import units

TABLES = "view/tables.js"


@cache
def tables_script() -> str:
    tables = {"US_COUNTERPARTS": {si: unit._asdict() for si, unit in units.US_COUNTERPARTS.items()}}
    return "".join(f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items())
