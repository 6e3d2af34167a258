"""Messages to readings. Knows no broker and no clock: a message brings its own time of arrival."""

from ingest.payloads._batch import Batch, Message, Reading, Reject
from ingest.payloads._decoder import Decoder
from ingest.payloads._limits import MAX_PAYLOAD_BYTES
from ingest.payloads._routes import Subscriptions, subscriptions
from ingest.payloads._times import EARLIEST_US, MAX_AHEAD_US

__all__ = [
    "EARLIEST_US",
    "MAX_AHEAD_US",
    "MAX_PAYLOAD_BYTES",
    "Batch",
    "Decoder",
    "Message",
    "Reading",
    "Reject",
    "Subscriptions",
    "subscriptions",
]
