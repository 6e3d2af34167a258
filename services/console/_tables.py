"""The twin's tables as a script, so that the browser holds no copy of them."""

import json
from dataclasses import asdict
from functools import cache

from services._watch import ASSESSED
from twin import WHOLE_DAY, figures, kinds, units
from twin.outlook import DESIGN_STORM
from twin.sulfide import GAS_NOTE
from twin.what_if import HOME_FLOW_M3_S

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
        "HOME_FLOW_M3_DAY": round(86_400 * HOME_FLOW_M3_S, 6),
        "USUAL_STORM": {"mm": DESIGN_STORM.depth_mm, "hours": DESIGN_STORM.hours},
        "GAS_NOTE": GAS_NOTE,
    }
    return "".join(f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items())
