"""Tells people of alarms, by mail and by signed webhook."""

from services.notify._direct import DirectLine
from services.notify._failure import DeliveryError
from services.notify._http import exchange
from services.notify._notifier import GIVE_UP_AFTER, Notifier, send_test
from services.notify._switch import beat

__all__ = ["GIVE_UP_AFTER", "DeliveryError", "DirectLine", "Notifier", "beat", "exchange", "send_test"]
