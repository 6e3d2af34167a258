"""Sizes that a station file may hold, but that are far more often in another unit than their heading's."""

from ingest.stations.spreadsheet._columns import Key

# In SI, by table and key.
_USUAL = {
    ("wet_well", "diameter"): (0.3, 40, "m"),
    ("wet_well", "length"): (0.3, 100, "m"),
    ("wet_well", "width"): (0.3, 100, "m"),
    ("wet_well", "area"): (0.07, 5000, "m2"),
    ("force_main", "diameter"): (0.02, 3.5, "m"),
    ("force_main", "length"): (2, 100_000, "m"),
    ("force_main", "static_head"): (-100, 300, "m"),
    ("pumps", "design_head"): (0.5, 300, "m"),
    ("pumps", "design_flow"): (0.0001, 15, "m3/s"),
    ("pumps", "tested_flow"): (0.0001, 15, "m3/s"),
    ("pumps", "rated_current"): (0.3, 3000, "A"),
}


def why_unusual(key: Key, value: object) -> str | None:
    if key.signal or (key.table, key.name) not in _USUAL:
        return None
    least, most, unit = _USUAL[key.table, key.name]
    if least <= key.read(value) <= most:
        return None
    return f"warning: {value} is outside the usual {least:,g} to {most:,g} {unit}. Check the number and its unit"
