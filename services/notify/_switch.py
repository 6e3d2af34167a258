"""The heartbeat for a dead-man's switch."""

import logging
from urllib.request import Request

from ingest.recipients import DeadMansSwitch
from services.notify._failure import DeliveryError
from services.notify._http import deliver

_LOOK_AGAIN_S = 10.0

_log = logging.getLogger(__name__)


def beat(switch: DeadMansSwitch, reason_not_to: str | None) -> float:
    """Returns the seconds until the next."""
    try:
        if reason_not_to is None:
            deliver("the monitor", Request(switch.url), switch.tls)
            return switch.every_s
        _log.warning("No heartbeat is sent, as %s", reason_not_to)
    except DeliveryError as error:
        _log.warning("The heartbeat failed: %s", error)
    return min(switch.every_s, _LOOK_AGAIN_S)
