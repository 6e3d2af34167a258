"""How a station's messages arrive. The twin only carries this for ingest."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Input:
    """`address` is a topic pattern, a Sparkplug group/node[/device], or a LoRaWAN device.

    `records`, `time`, `name`, `value`, `quality` and the keys of `match` are JSON keys, nested ones joined by dots.
    A `time` of False times readings on arrival, whatever the payload holds.
    """

    kind: Literal["topic", "sparkplug", "things_stack", "chirpstack"]
    address: str
    records: str | None = None
    time: str | Literal[False] | None = None
    name: str | None = None
    value: str | None = None
    quality: str | None = None
    match: tuple[tuple[str, str], ...] = ()
    rebirth: bool = False
