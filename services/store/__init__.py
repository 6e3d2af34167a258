"""Readings, what the twin made of them, and what people did about it. All SQL lives here."""

from services.store._alarms.book import AlarmBook
from services.store._alarms.outbox import DeliveryState, Notification, Untold
from services.store._alarms.reading import Onset
from services.store._alarms.rows import Alarm, AlarmState, Hearing, JournalEntry, OutOfService
from services.store._clocks.amend import Amended, Amendment
from services.store._clocks.evidence import Clock
from services.store._copy.backups import Backup, back_up, check_backup, restore
from services.store._maintenance.planning import USE_DAYS, WASTE_DAYS, Counts, LastService, Lately, Period, Upkeep
from services.store._maintenance.service_log import RUNS_WITHIN_DAYS, FlowsAround, LoggedService, ServiceKind
from services.store._move import move_store
from services.store._ops.broker_terms import Terms
from services.store._ops.processes import Report, is_unavailable
from services.store._ops.station_versions import Version
from services.store._ops.tokens import Session, Token
from services.store._outlook.outlooks import NewOutlook, PastOutlook, Score, SpillVerdict, TrackRecord
from services.store._outlook.prospects import News
from services.store._outlook.rain import RainForecast, RainSource
from services.store._queue.passes import CLAIM_LASTS, Claim, Due, Progress
from services.store._readings.intake_faults import Fault, IntakeFault
from services.store._readings.rate_limit import MOST_READINGS_A_MINUTE
from services.store._readings.series import split_at_horizon
from services.store._results.day_totals import Totals
from services.store._store import DATABASE_ERRORS, Store, describe_error

__all__ = [
    "CLAIM_LASTS",
    "DATABASE_ERRORS",
    "MOST_READINGS_A_MINUTE",
    "RUNS_WITHIN_DAYS",
    "USE_DAYS",
    "WASTE_DAYS",
    "Alarm",
    "AlarmBook",
    "AlarmState",
    "Amended",
    "Amendment",
    "Backup",
    "Claim",
    "Clock",
    "Counts",
    "DeliveryState",
    "Due",
    "Fault",
    "FlowsAround",
    "Hearing",
    "IntakeFault",
    "JournalEntry",
    "LastService",
    "Lately",
    "LoggedService",
    "NewOutlook",
    "News",
    "Notification",
    "Onset",
    "OutOfService",
    "PastOutlook",
    "Period",
    "Progress",
    "RainForecast",
    "RainSource",
    "Report",
    "Score",
    "ServiceKind",
    "Session",
    "SpillVerdict",
    "Store",
    "Terms",
    "Token",
    "Totals",
    "TrackRecord",
    "Untold",
    "Upkeep",
    "Version",
    "back_up",
    "check_backup",
    "describe_error",
    "is_unavailable",
    "move_store",
    "restore",
    "split_at_horizon",
]
