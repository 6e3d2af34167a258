"""The workers: they store what arrives, keep the twin's results up to date, and tell people of alarms."""

from services.worker._alarms import AlarmWorker
from services.worker._ingest import IngestWorker
from services.worker._lookout import Lookout
from services.worker._retention import RetentionWorker
from services.worker._twin import TwinWorker

__all__ = ["AlarmWorker", "IngestWorker", "Lookout", "RetentionWorker", "TwinWorker"]
