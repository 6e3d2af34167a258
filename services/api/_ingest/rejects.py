"""Messages that were refused."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Query

from services._runtime.replay_rejects import Replayed, replay_rejects
from services.access import needs
from services.api._common.context import CurrentContext
from services.api._common.query import Page, Span

_MOST_ROWS = 10_000  # each may hold 8 KiB

router = APIRouter(prefix="/rejects", tags=["rejects"])


@dataclass(kw_only=True)
class RejectRow:
    """`payload` is the start of the message as text, with bytes that are not UTF-8 escaped."""

    id: int
    received_at: dt.datetime
    station: str | None
    topic: str
    reason: str
    payload: str
    payload_bytes: int


@router.get("")
def rejects(
    context: CurrentContext,
    span: Span,
    page: Page,
    station: Annotated[str | None, Query(max_length=200, description="Only this station's.")] = None,
) -> list[RejectRow]:
    """Messages that were refused wholly or in part, and why, newest first. A page has 10,000 at most."""
    page.at_most(_MOST_ROWS)
    return [
        RejectRow(
            id=reject.id,
            received_at=reject.received_at,
            station=reject.station,
            topic=reject.topic,
            reason=reject.reason,
            payload=reject.payload.decode(errors="backslashreplace"),
            payload_bytes=reject.payload_bytes,
        )
        for reject in page.cut(
            context.store.rejects.newest(
                span.start, span.end, station=station or None, limit=page.wanted, offset=page.offset
            )
        )
    ]


@router.post("/replay", dependencies=[needs("ingest")])
def replay(context: CurrentContext) -> Replayed:
    """Store the messages that were refused before their station had a file."""
    return replay_rejects(context.store, context.fleet().stations)
