"""The workers: they store what arrives, keep the twin's results up to date, and tell people of alarms."""

from services.worker._alarms import AlarmWorker
from services.worker._ingest import IngestWorker
from services.worker._lookout import Lookout
from services.worker._loop import Loop, Work
from services.worker._outages import Outages
from services.worker._outlook import OutlookWorker
from services.worker._rain_feed import RainFeed
from services.worker._retention import RetentionWorker
from services.worker._supervisor import Supervisor, process_title
from services.worker._twin import TwinWorker

__all__ = [
    "AlarmWorker",
    "IngestWorker",
    "Lookout",
    "Loop",
    "Outages",
    "OutlookWorker",
    "RainFeed",
    "RetentionWorker",
    "Supervisor",
    "TwinWorker",
    "Work",
    "process_title",
]
