"""Work that people did, which the twin takes as an input."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class ServiceEvent:
    """Work done on a pump or, with `pump` None, on the force main."""

    at: dt.datetime
    kind: Literal["cleared", "overhauled", "replaced"]
    pump: str | None = None
