"""Brings a session's filters to those wanted, a few in each packet."""

from collections.abc import Callable, Collection

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from ingest.mqtt._client import FILTERS_ON_A_CONNECTION, Lost, in_packets
from ingest.mqtt._filters import too_many_filters
from ingest.mqtt._wildcards import OWN_TOPICS
from ingest.payloads import Message

_QUOTA_EXCEEDED = 0x97


class FilterRefused(Lost):
    def __init__(self, topic_filter: str, reason: ReasonCode, count: int) -> None:
        too_many = f"; or else {too_many_filters(count)}" if count > FILTERS_ON_A_CONNECTION else ""
        super().__init__(f"the broker refused the subscription ({reason}): let this user read {topic_filter}{too_many}")
        self.topic_filter = topic_filter.split("/", 2)[2] if topic_filter.startswith("$share/") else topic_filter


class Subscriber:
    """One change, on one connection. The old filters go once the new ones stand, so that no message falls between.

    `qos` is the least that the broker granted. `overlapping` is true from the first new filter's standing beside
    the old ones.
    """

    def __init__(self, client: Client, wanted: Collection[str], held: Collection[str], *, mqtt5: bool) -> None:
        self.wanted = frozenset(wanted)
        self.qos = 1
        self.overlapping = False
        self._last: Message | None = None
        self._client = client
        self._mqtt5 = mqtt5
        self._outdated = frozenset(held) - self.wanted
        self._at_the_limit = len(held) <= FILTERS_ON_A_CONNECTION < len(self.wanted) + len(self._outdated)
        self._awaited: dict[int | None, list[str]] = {}
        self._refused: list[tuple[str, ReasonCode]] = []
        self._steps: list[Callable[[], None]] = [self._subscribe, self._unsubscribe]

    def advance(self) -> bool:
        """Sends what is due. True once the broker has confirmed it all. Raises FilterRefused."""
        while not self._awaited:
            if self._refused:
                topic_filter, reason = self._refused[0]
                if not (self._outdated and (self._at_the_limit or reason.value == _QUOTA_EXCEEDED)):
                    raise FilterRefused(topic_filter, reason, len(self.wanted))
                # There is no room for both.
                self._refused, self._steps = [], [self._unsubscribe, self._subscribe]
            if not self._steps:
                return True
            self._steps.pop(0)()
        return False

    def note_granted(self, packet_id: int, reasons: list[ReasonCode]) -> None:
        for topic_filter, reason in zip(self._awaited.pop(packet_id), reasons, strict=True):
            if reason.is_failure:
                self._refused.append((topic_filter, reason))
            else:
                self.qos = min(self.qos, reason.value)
                self.overlapping |= bool(self._outdated)

    def without_copies(self, messages: list[Message]) -> list[Message]:
        """A broker may send a message once for the old filter and, right behind it, once for the new.

        The copy is left empty, so that it is still acknowledged.
        """
        for number, message in enumerate(messages):
            if message.topic.startswith(OWN_TOPICS):  # their filter never changes
                continue
            last, self._last = self._last, message
            if last and last.payload == message.payload and last.topic == message.topic:
                messages[number], self._last = message._replace(payload=b""), None
        return messages

    def note_unsubscribed(self, packet_id: int) -> None:
        self._awaited.pop(packet_id, None)

    def _subscribe(self) -> None:
        # QoS 1, as at 2 paho confirms before we store.
        options = SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)
        for filters in in_packets(self.wanted):
            _, packet_id = self._client.subscribe(
                [(each, options) for each in filters] if self._mqtt5 else [(each, 1) for each in filters]
            )
            self._awaited[packet_id] = filters

    def _unsubscribe(self) -> None:
        for filters in in_packets(self._outdated):
            self._awaited[self._client.unsubscribe(filters)[1]] = filters
        self._outdated = frozenset()
