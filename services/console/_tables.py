"""The twin's tables as a script, so that the browser holds no copy of them."""

import json
from dataclasses import asdict
from functools import cache

from services._watch import ASSESSED
from twin import WHOLE_DAY, figures, kinds, units
from twin.sulfide import GAS_NOTE

TABLES = "view/tables.js"


@cache
def tables_script() -> str:
    tables = {
        "US_COUNTERPARTS": {si: unit._asdict() for si, unit in units.US_COUNTERPARTS.items()},
        "KINDS": {kind: asdict(row) for kind, row in kinds.KINDS.items()},
        "OTHER_KIND": asdict(kinds.row_of("other")),
        "CONTACT_PREFIX": kinds.contact_kind(""),
        "FIGURES": [asdict(row) for row in figures.FIGURES],
        "FLOW_SOURCES": figures.FLOW_SOURCES,
        "ASSESSED": ASSESSED,
        "WHOLE_DAY": WHOLE_DAY,
        "GAS_NOTE": GAS_NOTE,
    }
    return "".join(f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items())
