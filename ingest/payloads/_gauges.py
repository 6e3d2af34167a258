"""Rain gauges that stations share by `rain_gauge`. Each of those stations gets its own copy of the readings."""

from collections.abc import Mapping, Sequence
from typing import Any

from twin import Station
from twin.signals import RAIN_SIGNALS


def stations_by_gauge(stations: Mapping[str, Station]) -> dict[str, list[Station]]:
    sharing: dict[str, list[Station]] = {}
    for station in stations.values():
        if station.rain_gauge not in (None, station.id):
            sharing.setdefault(str(station.rain_gauge), []).append(station)
    return sharing


def keep_only_rain(cells: list[Any], first_cell: int) -> None:
    """A gauge's own temperature or level is not that of the stations."""
    rows = [cells[at : at + 4] for at in range(first_cell, len(cells), 4) if cells[at + 1] in RAIN_SIGNALS]
    cells[first_cell:] = [cell for row in rows for cell in row]


def share_rain(cells: list[Any], first_cell: int, sharing: Mapping[str, Sequence[Station]]) -> None:
    """Copy the rain from `first_cell` on to the stations that use its station's gauge."""
    for at in range(first_cell, len(cells), 4):
        if cells[at + 1] in RAIN_SIGNALS:
            for station in sharing.get(cells[at], ()):
                cells += station.id, *cells[at + 1 : at + 4]
