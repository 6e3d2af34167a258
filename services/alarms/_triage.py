"""Which findings wake somebody, and which wait for the maintenance plan."""

from collections.abc import Mapping
from enum import StrEnum, auto

from twin import Finding
from twin.kinds import KINDS, Group, Kind, kinds_in, row_of

RANK: Mapping[str, int] = {"info": 0, "warning": 1, "critical": 2}

# The least severity at which each kind is an alarm. With None it never is.
TRIAGE: Mapping[str, str | None] = {str(kind): row.alarm_from for kind, row in KINDS.items()}

LEVEL_KINDS = kinds_in(Group.HIGH_WATER)
SILENCE = Kind.TELEMETRY_SILENT


class WatchKind(StrEnum):
    """The alarms that the service raises itself. Each is labelled by its name, and no pass of the twin touches one."""

    # Of the whole fleet.
    BROKER_OUTAGE = auto()
    BROKER_MAY_LOSE_READINGS = auto()
    BROKER_SESSION_LOST = auto()
    INGEST_WORKER_AWAY = auto()
    SERVICE_FAILURE = auto()
    STORE_FAILURE = auto()
    DISK_NEARLY_FULL = auto()
    TWIN_STOPPED = auto()
    TWIN_BEHIND = auto()
    # Of one station.
    WRONG_CLOCK = auto()
    MESSAGES_REFUSED = auto()
    TOO_MANY_MESSAGES = auto()
    STATION_FILE_FAULT = auto()
    TWIN_FAILURE = auto()
    SPILL_LIKELY = auto()


WATCH_KINDS = frozenset(WatchKind)
BROKER_OUTAGE = WatchKind.BROKER_OUTAGE.value


def is_alarm(finding: Finding) -> bool:
    """If not, it is for the planner. A kind that the table lacks goes by its severity, so that it is not lost."""
    least = row_of(finding.kind).alarm_from
    return least is not None and RANK[finding.severity] >= RANK[least]


def has_receded(finding: Finding) -> bool:
    """Whether a high level or an overflow stands only until the well has stayed down for long enough."""
    return finding.kind in LEVEL_KINDS and "receded" in finding.evidence


def can_shelve(finding: Finding) -> bool:
    """Not a high level, nor a wrong clock that tells of one."""
    return finding.kind not in LEVEL_KINDS and not (
        finding.kind == WatchKind.WRONG_CLOCK and "limit_m" in finding.evidence
    )


def can_be_out_of_service(finding: Finding) -> bool:
    """Gas matters most when a crew is at the station."""
    return can_shelve(finding) and Group.GAS not in row_of(finding.kind).groups
