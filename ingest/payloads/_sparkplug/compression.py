"""Payloads that hold another in compressed form, as Eclipse Tahu writes them."""

import zlib
from typing import Any

from ingest.payloads._limits import MAX_PAYLOAD_BYTES, MAX_PAYLOAD_MIB
from ingest.payloads._problems import Unreadable, quote
from ingest.payloads._sparkplug import schema

_COMPRESSED = b"SPBV1.0_COMPRESSED"
# Tahu's DEFLATE has zlib's header. Other senders take the name at its word, and leave the header out.
_WINDOW_BITS = {"GZIP": (zlib.MAX_WBITS | 16,), "DEFLATE": (zlib.MAX_WBITS, -zlib.MAX_WBITS)}


def unpack(data: bytes) -> Any:
    """The payload that holds the metrics, whether or not it was compressed."""
    outer = schema.parse(data)
    if outer.uuid != _COMPRESSED:
        return outer
    named = next((each.string_value for each in outer.metrics if each.name == b"algorithm"), b"DEFLATE")
    inner = schema.parse(_inflate(outer.body, named.decode(errors="replace").upper()))
    if inner.uuid == _COMPRESSED:
        raise Unreadable("the payload is compressed twice: compress it once")
    for field in ("seq", "timestamp"):
        if outer.HasField(field) and not inner.HasField(field):
            setattr(inner, field, getattr(outer, field))
    return inner


def _inflate(body: bytes, algorithm: str) -> bytes:
    if algorithm not in _WINDOW_BITS:
        raise Unreadable(f"the payload is compressed with {quote(algorithm)}: use GZIP or DEFLATE")
    for bits in _WINDOW_BITS[algorithm]:
        inflater = zlib.decompressobj(bits)
        try:
            inflated = inflater.decompress(body, MAX_PAYLOAD_BYTES + 1)
        except zlib.error:
            continue
        if len(inflated) > MAX_PAYLOAD_BYTES:
            raise Unreadable(f"the payload inflates to over {MAX_PAYLOAD_MIB} MiB: split it into smaller messages")
        if inflater.eof and not inflater.unused_data:
            return inflated
    raise Unreadable(f"the payload's body is not one whole {algorithm} stream: check the node's compression setting")
