"""The filters that the stations need at present, and the messages that are theirs."""

import logging
import threading
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ingest.mqtt._client import FILTERS_ON_A_CONNECTION
from ingest.mqtt._wildcards import Strays, widen
from ingest.payloads import Message, Subscriptions, subscriptions
from twin import Station

_log = logging.getLogger(__name__)


class _Plan(NamedTuple):
    stations: Mapping[str, Station]
    exact: Subscriptions
    wide: Subscriptions
    strays: Strays | None


class Filters:
    """For any thread. They have wildcards where there would be many, unless the broker refuses those."""

    def __init__(self, stations: Callable[[], Mapping[str, Station]]) -> None:
        self._stations = stations
        self._plan: _Plan | None = None
        self._planning = threading.Lock()
        # With those no longer in use, whose messages may still be on their way.
        self._wildcards: set[str] = set()
        self._without_wildcards = False

    def wanted(self) -> Subscriptions:
        plan = self._current()
        return plan.exact if self._without_wildcards else plan.wide

    def every_form(self) -> tuple[str, ...]:
        """What a session may hold for these stations: with wildcards, or without, as release 0.1.0 subscribed."""
        plan = self._current()
        return tuple({*plan.exact.shared, *plan.exact.unshared, *plan.wide.shared, *plan.wide.unshared})

    def refused(self, topic_filter: str) -> None:
        """A user may be allowed each station's topic and not their wildcard, so the two forms are tried in turn."""
        self._without_wildcards = not self._without_wildcards and topic_filter in self._wildcards
        if self._without_wildcards:
            _log.warning("The broker refuses %s, so each station's topic is subscribed to by itself.", topic_filter)

    def without_strays(self, messages: Iterable[Message], stations: Mapping[str, Station]) -> Iterable[Message]:
        strays = self._plan_for(stations).strays
        return messages if strays is None else (each for each in messages if strays.is_wanted(each.topic))

    def _current(self) -> _Plan:
        try:
            stations = self._stations()
        except Exception:
            if self._plan is None:
                raise
            return self._plan  # the writer meets the same fault, and reports it
        return self._plan_for(stations)

    def _plan_for(self, stations: Mapping[str, Station]) -> _Plan:
        with self._planning:
            if self._plan is None or self._plan.stations is not stations:
                exact = subscriptions(stations)
                unchanged = self._plan if self._plan and self._plan.exact == exact else None
                self._plan = unchanged._replace(stations=stations) if unchanged else self._make_plan(stations, exact)
            return self._plan

    def _make_plan(self, stations: Mapping[str, Station], exact: Subscriptions) -> _Plan:
        wide = widen(exact)
        needed, asked_for = {*exact.shared, *exact.unshared}, {*wide.shared, *wide.unshared}
        if len(asked_for) > FILTERS_ON_A_CONNECTION:
            _log.warning("%s.", too_many_filters(len(asked_for)).capitalize())
        self._wildcards |= asked_for - needed
        return _Plan(stations, exact, wide, Strays(needed, self._wildcards) if self._wildcards else None)


def too_many_filters(count: int) -> str:
    return (
        f"the stations need {count:,} topic filters, and cloud brokers allow {FILTERS_ON_A_CONNECTION} on a "
        "connection: begin their topics with the same first level, and allow wildcards, so that one filter takes many"
    )
