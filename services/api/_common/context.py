"""What the routes work from."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request
from prometheus_client import CollectorRegistry

from ingest import Fleet
from services.store import Alarm, Store
from twin.pressure_sewer import PressureSewer


@dataclass(frozen=True, kw_only=True)
class Context:
    """`parts` names each worker in this process, with a call that says what is wrong with it, if anything."""

    store: Store
    fleet: Callable[[], Fleet]
    sewers: Mapping[str, PressureSewer] = field(default_factory=dict)
    simulated: bool = False
    broker: Callable[[], str | None] = lambda: None
    parts: dict[str, Callable[[], str | None]] = field(default_factory=dict)
    registry: CollectorRegistry = field(default_factory=CollectorRegistry)
    clock: Callable[[], dt.datetime] = lambda: dt.datetime.now(dt.UTC)

    def open_alarms(self) -> list[Alarm]:
        """Those of the stations that are watched."""
        stations = self.fleet().stations
        return [alarm for alarm in self.store.alarms.open() if alarm.station in stations]


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


CurrentContext = Annotated[Context, Depends(_context)]
