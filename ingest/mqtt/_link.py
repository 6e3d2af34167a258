"""One session, kept connected for as long as it is wanted."""

import logging
import random
import threading
import time
from collections.abc import Callable, Iterator

from ingest import InputError
from ingest.mqtt._address import Address
from ingest.mqtt._client import Lost, Unreadable
from ingest.mqtt._connection import Connection, Topics, VersionRefused
from ingest.mqtt._inbox import Inbox
from ingest.mqtt._session import SessionState
from ingest.mqtt._subscriber import FilterRefused

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 10.0
_STEADY_S = 10.0
_IDLE_S = 0.05
_DETOUR_S = 10.0

_log = logging.getLogger(__name__)


class Link:
    """`connection` is the current one while it is subscribed. `fault` is why the last one ended.

    `on_refused` is told of a filter that the broker will not take.
    """

    def __init__(
        self,
        address: Address,
        session: SessionState,
        topics: Callable[[], Topics],
        inbox: Inbox,
        on_refused: Callable[[str], object],
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self.subscribed = threading.Event()
        self.connection: Connection | None = None
        self.connections = 0
        self.fault = "no answer yet"
        self.wanted = wanted
        self.session = session
        self._address = address
        self._on_refused = on_refused
        self._topics = topics
        self._inbox = inbox
        self._version = address.access.version

    def run(self, stopping: threading.Event, finished: threading.Event) -> None:
        """Makes no new connection once `stopping`, and ends the current one once `finished`."""

        def done() -> bool:
            return finished.is_set() or not self.wanted()

        delays = back_off()
        while not stopping.is_set():
            began = time.monotonic()
            try:
                if not self.wanted():
                    stopping.wait(_IDLE_S)
                    continue
                try:
                    self._run_connection(done, self._topics, mqtt5=self._version != "3.1.1")
                except Unreadable as error:
                    if self._version == "3.1.1":
                        raise
                    _log.warning("Broker %s: %s. Using MQTT 3.1.1 for %.0f s.", self._address, error, _DETOUR_S)
                    self._run_detour(done)
                except VersionRefused:
                    if self._version is not None:
                        raise
                    self._run_connection(done, self._topics, mqtt5=False)
            except (Lost, OSError, InputError) as error:
                self.fault = str(error)
                if isinstance(error, FilterRefused):
                    self._on_refused(error.topic_filter)
                _log.warning("Broker %s: %s. Trying again.", self._address, error)
            except Exception as error:
                self.fault = type(error).__name__
                _log.exception("Broker %s: the connection failed. Trying again.", self._address)
            # Two consumers with one id each get in and throw the other out, so getting in is not enough.
            if time.monotonic() - began > _STEADY_S:
                delays = back_off()
            stopping.wait(next(delays))

    def _run_detour(self, done: Callable[[], bool]) -> None:
        """Takes what the session holds without its properties. Its filters stay put, since shared ones need MQTT 5."""
        until = time.monotonic() + _DETOUR_S
        self._run_connection(lambda: done() or time.monotonic() > until, None, mqtt5=False)

    def _run_connection(self, done: Callable[[], bool], topics: Callable[[], Topics] | None, *, mqtt5: bool) -> None:
        def on_subscribed() -> None:
            version = "5" if mqtt5 else "3.1.1"
            _log.info("Subscribed at %s with MQTT %s as %s", self._address, version, self.session.client_id)
            if mqtt5:
                self._version = "5"  # from now on, silence means a broker that is restarting, not an old one
            self.connection = connection
            self.connections += 1
            self.subscribed.set()

        connection = Connection(self._address, self.session, topics, self._inbox, on_subscribed, mqtt5=mqtt5)
        try:
            connection.run(done)
        finally:
            self.subscribed.clear()
            self.connection = None


def back_off() -> Iterator[float]:
    """Doubling delays, scattered so that several consumers do not all return at once."""
    delay_s = _FIRST_RETRY_S
    while True:
        yield delay_s * random.uniform(0.5, 1.0)
        delay_s = min(delay_s * 2, _LONGEST_RETRY_S)
