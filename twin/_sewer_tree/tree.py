"""A pressure sewer as its drawings describe it, in SI: a tree of pipes with stations attached."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from twin._model.station import Sewage, Station

SCOUR_M_S = 0.7  # once a day, by EN 1671


@dataclass(frozen=True, kw_only=True)
class Connection:
    """A station on a pipe. `elevation_m` is that of the sewage in its tank."""

    station: Station
    elevation_m: float | None = None
    dwellings: int = 1


@dataclass(frozen=True, kw_only=True)
class Pipe:
    """Its stations and its branches join at its upstream end, which lies at `elevation_m`. `to` None: the outlet."""

    id: str
    length_m: float
    diameter_m: float
    to: str | None = None
    elevation_m: float | None = None
    hazen_williams_c: float | None = None
    connections: tuple[Connection, ...] = ()

    @property
    def bore_area_m2(self) -> float:
        return math.pi * self.diameter_m**2 / 4

    @property
    def volume_m3(self) -> float:
        return self.bore_area_m2 * self.length_m


@dataclass(frozen=True, kw_only=True)
class PressureSewer:
    id: str
    pipes: tuple[Pipe, ...]
    name: str | None = None
    timezone: str = "UTC"
    outlet_elevation_m: float | None = None
    scour_velocity_m_s: float = SCOUR_M_S
    retention_limit_s: float = 8 * 3600.0
    sewage: Sewage = field(default_factory=Sewage)

    @property
    def stations(self) -> dict[str, Station]:
        return {each.station.id: each.station for pipe in self.pipes for each in pipe.connections}


def upstream_first(pipes: Sequence[Pipe]) -> list[Pipe]:
    """Each pipe after all that flow into it. Raises ValueError unless every pipe leads to an outlet."""
    by_id = {pipe.id: pipe for pipe in pipes}
    if len(by_id) < len(pipes):
        raise ValueError(f"two pipes have the id {Counter(pipe.id for pipe in pipes).most_common(1)[0][0]!r}")
    branches: dict[str | None, list[Pipe]] = {}
    for pipe in pipes:
        if pipe.to is not None and pipe.to not in by_id:
            raise ValueError(f"{pipe.id} flows into {pipe.to!r}, which is not a pipe")
        branches.setdefault(pipe.to, []).append(pipe)
    order, waiting = [], branches.pop(None, [])
    while waiting:
        order.append(waiting.pop())
        waiting += branches.pop(order[-1].id, [])
    if branches:
        path: dict[str | None, int] = {}
        at = next(iter(branches))
        while at not in path:
            path[at], at = len(path), by_id[str(at)].to
        raise ValueError(f"{' -> '.join(map(str, [*list(path)[path[at] :], at]))} is a loop")
    return order[::-1]
