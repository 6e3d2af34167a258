"""Catches what a shared subscription misses when the broker restarts.

Mosquitto saves plain subscriptions but not shared ones, so from its start until a worker is back it confirms messages
and queues them for nobody. Two spare sessions therefore subscribe plainly and stay offline, collecting a copy of
everything. Each also holds a shared subscription as a tell-tale. While that stands, nothing was missed and the copies
are thrown away unread; once it is gone, they are stored. There are two so that one collects while the other is emptied.
"""

import logging
from collections.abc import Callable, Sequence
from functools import partial

from ingest.mqtt._address import Address
from ingest.mqtt._client import IDLE_TOPIC, Unreadable, shared
from ingest.mqtt._inbox import Inbox
from ingest.mqtt._visit import Visit

_EXPIRY_S = 7 * 86_400

_log = logging.getLogger(__name__)


class Spares:
    """`confirm` returns once the broker has shown that the group is subscribed now, and otherwise raises.

    `earlier` gives the filters that the sessions may hold from before.
    """

    def __init__(
        self,
        address: Address,
        client_ids: tuple[str, str],
        inbox: Inbox,
        *,
        confirm: Callable[[], None],
        cancelled: Callable[[], bool],
        earlier: Callable[[], Sequence[str]],
    ) -> None:
        self._client_ids = client_ids
        self._inbox = inbox
        self._confirm = confirm
        self._earlier = earlier
        self._visit = partial(Visit, address, expiry_s=_EXPIRY_S, cancelled=cancelled)

    def arm(self, topic_filters: Sequence[str]) -> None:
        """Call before `renew`, and again after it fails: it may have left one of the two unsubscribed."""
        for client_id in self._client_ids:
            try:
                self._subscribe(client_id, topic_filters)
            except Unreadable:
                # The tell-tale cannot be asked for behind such a message, so the copies are stored.
                self._drain(client_id, topic_filters, mqtt5=False)
                self._subscribe(client_id, topic_filters)

    def renew(self, topic_filters: Sequence[str]) -> None:
        for client_id in self._client_ids:
            tell_tale = [shared(client_id, IDLE_TOPIC)]
            self._confirm()
            with self._visit(client_id) as visit:
                nothing_missed = visit.unsubscribe(tell_tale)
            if not nothing_missed:
                self._recover(client_id, topic_filters)
            with self._visit(client_id, clear=True):
                pass
            # Connected anew, as Mosquitto 2.0.11 does not save a session whose last connection cleared it.
            with self._visit(client_id) as visit:
                visit.subscribe(topic_filters)
                # Within the visit, so that the group and the tell-tale are on the same run of the broker.
                self._confirm()
                visit.subscribe(tell_tale)

    def _subscribe(self, client_id: str, topic_filters: Sequence[str]) -> None:
        with self._visit(client_id) as visit:
            visit.subscribe(topic_filters)

    def _recover(self, client_id: str, topic_filters: Sequence[str]) -> None:
        try:
            self._drain(client_id, topic_filters, mqtt5=True)
        except Unreadable:
            self._drain(client_id, topic_filters, mqtt5=False)

    def _drain(self, client_id: str, topic_filters: Sequence[str], *, mqtt5: bool) -> None:
        with self._visit(client_id, inbox=self._inbox, replayed=True, mqtt5=mqtt5) as visit:
            visit.unsubscribe([*topic_filters, *self._earlier()])
            if count := visit.drain():
                _log.info("Read %d messages from spare session %s, in case any were missed", count, client_id)
