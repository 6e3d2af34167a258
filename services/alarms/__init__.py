"""Findings that need someone now: their life cycle, the order in which to attend to them, and their load."""

from services.alarms import load
from services.alarms._broker import BrokerWatch
from services.alarms._clocks import ClockWatch
from services.alarms._conditions import book_of, clear_condition, raise_condition
from services.alarms._desk import LONGEST_SHELF, Desk, NoSuchAlarmError
from services.alarms._explained import explaining_silence, with_true_cause
from services.alarms._intake import IntakeWatch, rejects_query
from services.alarms._life_cycle import IN_QUEUE, NotNowError, as_of
from services.alarms._own_faults import OwnFaults, record_store_outage
from services.alarms._queue import Queue, Queued, read_queue
from services.alarms._revise import FRESH, revise, revise_at_once
from services.alarms._situations import Situation, fault_in_words
from services.alarms._spills import SPILL_LIKELY_FROM, SpillRisk, SpillWatch
from services.alarms._station_files import FileAlarms, FileFaults, as_sentence, keep_files, retire_stations
from services.alarms._triage import TRIAGE, WatchKind, can_shelve, is_alarm

__all__ = [
    "FRESH",
    "IN_QUEUE",
    "LONGEST_SHELF",
    "SPILL_LIKELY_FROM",
    "TRIAGE",
    "BrokerWatch",
    "ClockWatch",
    "Desk",
    "FileAlarms",
    "FileFaults",
    "IntakeWatch",
    "NoSuchAlarmError",
    "NotNowError",
    "OwnFaults",
    "Queue",
    "Queued",
    "Situation",
    "SpillRisk",
    "SpillWatch",
    "WatchKind",
    "as_of",
    "as_sentence",
    "book_of",
    "can_shelve",
    "clear_condition",
    "explaining_silence",
    "fault_in_words",
    "is_alarm",
    "keep_files",
    "load",
    "raise_condition",
    "read_queue",
    "record_store_outage",
    "rejects_query",
    "retire_stations",
    "revise",
    "revise_at_once",
    "with_true_cause",
]
