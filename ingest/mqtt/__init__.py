"""Readings from an MQTT broker, in batches, acknowledged only once they are stored."""

from ingest.mqtt._access import Access
from ingest.mqtt._address import parse_address
from ingest.mqtt._consumer import Consumer
from ingest.mqtt._group import Group, client_id_for
from ingest.mqtt._session import Session, SessionLog
from ingest.payloads import Batch, Reading, Reject

__all__ = [
    "Access",
    "Batch",
    "Consumer",
    "Group",
    "Reading",
    "Reject",
    "Session",
    "SessionLog",
    "client_id_for",
    "parse_address",
]
