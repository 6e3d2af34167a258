"""The logged work that the twin must know of."""

from sqlalchemy import Connection, bindparam, select

from services.store._db import schema
from services.store._db.time import from_us
from twin import ServiceEvent

ROUTINE = "serviced"  # changes nothing that the twin measures

_event = schema.service_events.c
_FOR_TWIN = (
    select(_event.at_us, _event.kind, _event.pump)
    .where(_event.station == bindparam("mine"), _event.withdrawn_us.is_(None), _event.kind != ROUTINE)
    .order_by(_event.at_us, _event.id)
)


def twin_events(connection: Connection, station: str) -> list[ServiceEvent]:
    """Read it after claiming the station: what is logged later leaves a fresh stale mark."""
    rows = connection.execute(_FOR_TWIN, {"mine": station}).all()
    return [ServiceEvent(at=from_us(at_us), kind=kind, pump=pump or None) for at_us, kind, pump in rows]
