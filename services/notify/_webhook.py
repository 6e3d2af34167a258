"""One POST, signed as Standard Webhooks lays down."""

import base64
import datetime as dt
import hmac
from urllib.request import Request

from ingest.recipients import Route
from services.notify._http import deliver


def post(route: Route, message_id: str, body: str, now: dt.datetime) -> None:
    timestamp = str(int(now.timestamp()))
    signature = hmac.digest(route.key, f"{message_id}.{timestamp}.{body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    deliver("the webhook", Request(route.webhook, body.encode(), headers), route.tls)
