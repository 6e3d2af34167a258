"""A broker outage is one alarm. The silence that it causes, or that a stop of the service does, is held back.

So is a silence that another alarm at its station explains.
"""

import datetime as dt

from services.alarms._conditions import clear_condition, raise_condition
from services.alarms._explained import EXPLAIN_SILENCE, explaining_silence
from services.alarms._life_cycle import act, allows
from services.alarms._triage import BROKER_OUTAGE, SILENCE, WatchKind
from services.store import AlarmBook, Hearing, Store
from twin import Finding

_NOTE_EVERY = dt.timedelta(seconds=10)
_GAP = dt.timedelta(seconds=60)
_TIME_TO_REPORT = dt.timedelta(minutes=10)  # for the backlog to drain and the stations to reconnect
_TIME_TO_SHOW_A_CLOCK = dt.timedelta(minutes=2)
_RELEASED_AT_ONCE = 100


def gap_explaining(
    hearing: Hearing | None, silence: Finding, now: dt.datetime
) -> tuple[dt.datetime, dt.datetime] | None:
    """The last time for which nothing could be heard, unless the station had fallen silent before it."""
    gap = _last_gap(hearing, now)
    return gap if gap and silence.raised_at >= gap[0] else None


def hides_silence(book: AlarmBook, station: str, silence: Finding, now: dt.datetime) -> bool:
    return _gap_hides(book.hearing(), silence, now) or _alarm_hides(book, station, silence, now)


def hearing_since(hearing: Hearing | None, now: dt.datetime) -> dt.datetime | None:
    """The end of the last time for which nothing could be heard. While that lasts, it is now."""
    gap = _last_gap(hearing, now)
    return gap and gap[1]


def _alarm_hides(book: AlarmBook, station: str, silence: Finding, now: dt.datetime) -> bool:
    """The readings that ended such an alarm end the silence too, once the twin has seen them."""
    # At a station that reports slowly, the message that proves a slow clock is due just as the silence begins.
    if now < silence.raised_at + _TIME_TO_SHOW_A_CLOCK and book.doubts_clock(station):
        return True
    causes = [alarm for alarm in book.latest(station) if alarm.finding.kind in EXPLAIN_SILENCE]
    just_ended = any(alarm.cleared_at and now < alarm.cleared_at + _TIME_TO_REPORT for alarm in causes)
    return explaining_silence(causes) is not None or (just_ended and book.awaits_twin(station))


def _gap_hides(hearing: Hearing | None, silence: Finding, now: dt.datetime) -> bool:
    gap = gap_explaining(hearing, silence, now)
    return gap is not None and now < gap[1] + _TIME_TO_REPORT


def _last_gap(hearing: Hearing | None, now: dt.datetime) -> tuple[dt.datetime, dt.datetime] | None:
    if hearing is None:
        return None
    if now - hearing.heard_at <= _GAP:
        return hearing.gap
    # A link that drops again before the stations could report has been down all along.
    again = hearing.gap is not None and hearing.heard_at < hearing.gap[1] + _TIME_TO_REPORT
    return hearing.gap[0] if hearing.gap and again else hearing.heard_at, now


class BrokerWatch:
    """Any number may watch one store. Unless ingest is `expected`, a store that never had any has no outage."""

    def __init__(self, store: Store, started_at: dt.datetime, *, expected: bool) -> None:
        self._store = store
        self._started_at = started_at
        self._expected = expected

    def check(self, now: dt.datetime) -> None:
        alarms = self._store.alarms
        hearing = alarms.hearing()
        standing = any(alarm.active for alarm in alarms.having(kind=BROKER_OUTAGE))
        if self._store.leases.holder("ingest", now) is not None:
            if standing or hearing is None or now - hearing.heard_at >= _NOTE_EVERY:
                self._note_heard(now)
        elif not standing and (hearing or self._expected):
            since = hearing.heard_at if hearing else self._started_at
            if now - max(since, self._started_at) > _GAP:
                self._raise(since, now)
        self._sort_silences(now)

    def _note_heard(self, now: dt.datetime) -> None:
        with self._store.alarms.changing(alone=True) as book:
            book.set_hearing(Hearing(now, _last_gap(book.hearing(), now)))
            clear_condition(book, "", WatchKind.BROKER_OUTAGE, now)

    def _raise(self, since: dt.datetime, now: dt.datetime) -> None:
        message = (
            f"No ingest worker has been at the broker since {since:%Y-%m-%d %H:%M} UTC, so no station that reports by "
            "MQTT is being watched. Check the broker, the network and the ingest workers."
        )
        finding = Finding(kind=BROKER_OUTAGE, pump=None, severity="critical", raised_at=since, message=message)
        with self._store.alarms.changing(alone=True) as book:
            if (hearing := book.hearing()) is None:
                book.set_hearing(Hearing(since))
            elif hearing.heard_at > since:
                return
            raise_condition(book, "", finding, now)

    def _sort_silences(self, now: dt.datetime) -> None:
        """Hold back those raised before the gap was known, and let out those that nothing explains any longer."""
        alarms = self._store.alarms
        hearing = alarms.hearing()
        if hearing and now - hearing.heard_at > _GAP:
            silences = alarms.having(state="unacknowledged", kind=SILENCE)
            self._suppress([each.id for each in silences if _gap_hides(hearing, each.finding, now)], now)
        elif held := alarms.having(state="suppressed"):
            causes = (alarm for kind in EXPLAIN_SILENCE for alarm in alarms.having(kind=kind))
            explained = {alarm.station for alarm in causes if alarm.active}
            unexplained = (each for each in held if each.station not in explained)
            self._release([each.station for each in unexplained if not _gap_hides(hearing, each.finding, now)], now)

    def _suppress(self, ids: list[int], now: dt.datetime) -> None:
        if ids:
            with self._store.alarms.changing() as book:
                for alarm in book.alarms(ids):
                    if alarm.state == "unacknowledged":
                        act(book, alarm, "suppress", now)

    def _release(self, stations: list[str], now: dt.datetime) -> None:
        for first in range(0, len(stations), _RELEASED_AT_ONCE):
            with self._store.alarms.changing() as book:
                for station in sorted(stations[first : first + _RELEASED_AT_ONCE]):
                    for alarm in book.latest(station):
                        if allows(alarm, "release") and not _alarm_hides(book, station, alarm.finding, now):
                            act(book, alarm, "release", now)
