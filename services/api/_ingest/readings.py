"""Readings by HTTP POST: the same payloads as over MQTT, answered once they are committed."""

import threading
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from ingest.payloads import MAX_PAYLOAD_BYTES, Decoder, Message
from services._runtime.ingest_metrics import meter_of
from services.access import needs
from services.api._common.context import CurrentContext
from services.api._common.query import problem

router = APIRouter(
    prefix="/ingest",
    tags=["ingest"],
    dependencies=[needs("ingest")],
    responses={
        413: problem("The body is too large"),
        415: problem("The body is compressed"),
    },
)
_JSON_BODY: dict[str, Any] = {"requestBody": {"required": True, "content": {"application/json": {"schema": {}}}}}


@dataclass(kw_only=True)
class Receipt:
    """`stored` counts the `readings` that were new or changed. `detail` says why the rest was refused, if any was."""

    readings: int = 0
    stored: int = 0
    detail: str | None = None


@dataclass
class _Intake:
    decoder: Decoder = field(default_factory=Decoder)
    lock: threading.Lock = field(default_factory=threading.Lock)


async def _intake(request: Request) -> _Intake:
    if not hasattr(request.app.state, "intake"):
        request.app.state.intake = _Intake()
    intake: _Intake = request.app.state.intake
    return intake


async def _body(request: Request) -> bytes:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "Send the body uncompressed.")
    too_large = HTTPException(413, f"The body is over {MAX_PAYLOAD_BYTES >> 20} MiB. Split it into smaller ones.")
    if int(request.headers.get("content-length", 0)) > MAX_PAYLOAD_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_PAYLOAD_BYTES:
            raise too_large
    if not body:
        raise HTTPException(422, "The body is empty. Send the readings as JSON.")
    return bytes(body)


@dataclass
class _Post:
    context: CurrentContext
    intake: Annotated[_Intake, Depends(_intake)]
    body: Annotated[bytes, Depends(_body)]

    def store_as(self, topic: str) -> Receipt:
        message = Message(topic, self.body, round(self.context.clock().timestamp() * 1e6))
        with self.intake.lock:
            batch = self.intake.decoder.decode([message], self.context.fleet().stations)
        stored = meter_of(self.context.registry).add_batch(self.context.store, batch)
        return Receipt(
            readings=len(batch.readings), stored=stored, detail=batch.rejects[0].reason if batch.rejects else None
        )


Post = Annotated[_Post, Depends()]


@router.post("/topics/{topic:path}", openapi_extra=_JSON_BODY)
def ingest_message(topic: str, post: Post, response: Response) -> Receipt:
    """Read the body as if it were published to this topic, such as `wetwell/mill-lane/telemetry`."""
    if topic.startswith("spBv1.0/"):
        raise HTTPException(422, "Sparkplug needs its births and their order. Send it over MQTT.")
    receipt = post.store_as(topic)
    if receipt.detail and not receipt.readings:
        response.status_code = 422
    return receipt


# A network server sends every device's events to one address, so one device's fault is no failure of the webhook.
@router.post("/things-stack", openapi_extra=_JSON_BODY)
def ingest_things_stack(post: Post) -> Receipt:
    """The Things Stack's webhook for uplink messages."""
    return post.store_as("v3/http/devices/http/up")


@router.post("/chirpstack", openapi_extra=_JSON_BODY)
def ingest_chirpstack(post: Post, event: str = "up") -> Receipt:
    """ChirpStack's HTTP integration, in JSON. Events other than `up` are ignored."""
    return post.store_as("application/http/device/http/event/up") if event == "up" else Receipt()
