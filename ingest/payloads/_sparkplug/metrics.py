"""One Sparkplug metric's name, value and time."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ingest.payloads._limits import MAX_DEPTH, MAX_NAME_LENGTH, name_too_long, too_deep
from ingest.payloads._problems import Unreadable, quote

_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}
_SAME_IN_EVERY_TYPE = 128
_GOOD_QUALITY = range(192, 256)
_QUALITY_NAMES = {0: "bad", 500: "stale"}


class NeedsBirth(Unreadable):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what}, as no birth has told of it: restart the node, or set rebirth = true in [[inputs]]")


def name_of(metric: Any) -> str:
    return str(metric.name.decode(errors="replace"))


class Leaf(NamedTuple):
    name: str
    metric: Any
    time_ms: int | None
    historical: bool


def leaves(name: str, metric: Any, outer: Leaf | None = None, depth: int = 0) -> Iterator[Leaf]:
    """A metric, or a template's members as `template/member`. Transient ones are not to be stored."""
    if len(name) > MAX_NAME_LENGTH:
        raise name_too_long()
    if metric.is_transient:
        return
    time_ms = metric.timestamp if metric.HasField("timestamp") else outer.time_ms if outer else None
    leaf = Leaf(name, metric, time_ms, metric.is_historical or (outer is not None and outer.historical))
    if not metric.HasField("template_value"):
        yield leaf
    elif depth >= MAX_DEPTH:
        raise too_deep()
    elif not metric.template_value.is_definition:
        for member in metric.template_value.metrics:
            yield from leaves(f"{name}/{name_of(member)}", member, leaf, depth + 1)


def value_of(name: str, metric: Any, datatype: int) -> object:
    if metric.HasField("properties"):
        _check_quality(name, metric.properties)
    if metric.is_null:
        return None
    field = metric.WhichOneof("value")
    if field is None:
        raise Unreadable(f"{quote(name)} holds no number, state or text: map another metric under [signals]")
    value = getattr(metric, field)
    if field == "float_value":
        return float(str(np.float32(value)))  # 1.55, not 1.5499999523
    if field == "string_value":
        return value.decode(errors="replace")
    if field not in ("int_value", "long_value"):
        return value
    if bits := _SIGNED_BITS.get(datatype) or _UNSIGNED_BITS.get(datatype):
        # Encoders differ on whether they extend the sign beyond the type's width.
        value &= (1 << bits) - 1
        return value - (1 << bits) if datatype in _SIGNED_BITS and value >> (bits - 1) else value
    if value >= _SAME_IN_EVERY_TYPE:
        raise NeedsBirth(f"{quote(name)} is an integer of unknown type and sign")
    return value


def _check_quality(name: str, properties: Any) -> None:
    for key, held in zip(properties.keys, properties.values, strict=False):
        if key == b"Quality" and not held.is_null and (code := held.int_value or held.long_value) not in _GOOD_QUALITY:
            told = _QUALITY_NAMES.get(code, "not good")
            raise Unreadable(f"{quote(name)} has the quality {code} ({told}): check the sensor and its link")
