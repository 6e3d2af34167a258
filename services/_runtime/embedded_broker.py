"""A broker inside the process, so that a trial needs nothing else installed. It keeps nothing on disk."""

import asyncio
import logging
import socket
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter  # type: ignore[import-untyped]
from amqtt.broker import Broker  # type: ignore[import-untyped]

from ingest import InputError

_SHUTDOWN_S = 3.0
_MQTT_5 = b"\x00\x04MQTT\x05"
_VERSION_REFUSED = b"\x20\x02\x00\x01"
_CONFIG = {
    # We listen ourselves: amqtt cannot tell which port it was given.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}

_log = logging.getLogger(__name__)


class EmbeddedBroker:
    """MQTT 3.1.1 without passwords, on a thread of its own. Port 0 picks a free port, which `url` then shows."""

    def __init__(self, host: str = "127.0.0.1", port: int = 1883) -> None:
        self._host = host
        self._port = port
        self._thread: threading.Thread | None = None
        self._stopping: Future[None] = Future()

    @property
    def url(self) -> str:
        """Where a client on this machine connects."""
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(self._host, self._host)
        return f"mqtt://[{host}]:{self._port}" if ":" in host else f"mqtt://{host}:{self._port}"

    def start(self) -> None:
        """Returns once clients can connect."""
        # amqtt logs every client's coming and going, and each slow acknowledgement with a traceback.
        logging.getLogger("amqtt").setLevel(logging.CRITICAL)
        logging.getLogger("transitions").setLevel(logging.ERROR)
        listener = self._listen()
        self._port = listener.getsockname()[1]
        self._stopping = Future()
        ready: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, args=(listener, ready), name="mqtt-broker", daemon=True)
        self._thread.start()
        ready.result()

    def stop(self) -> None:
        if self._thread is not None:
            thread, self._thread = self._thread, None
            self._stopping.set_result(None)
            thread.join(2 * _SHUTDOWN_S)

    def _listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        try:
            return socket.create_server((self._host, self._port), family=family)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"The embedded broker cannot listen on {self._host}:{self._port}: {error}. "
                f"Choose another port, or if a broker already runs there, use it with --broker {self.url}"
            ) from None

    def _run(self, listener: socket.socket, ready: Future[None]) -> None:
        with listener:
            try:
                asyncio.run(self._serve(listener, ready))
            except Exception as error:
                if ready.done():
                    raise
                ready.set_exception(error)

    async def _serve(self, listener: socket.socket, ready: Future[None]) -> None:
        broker = Broker(_CONFIG)
        await broker.start()
        server = await asyncio.start_server(partial(_serve_client, broker), sock=listener)
        ready.set_result(None)
        await asyncio.wrap_future(self._stopping)
        server.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_S)


async def _serve_client(broker: Any, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    try:
        head = await reader.readexactly(2)
        while head[-1] & 0x80 and len(head) < 5:  # the packet's length takes up to four bytes
            head += await reader.readexactly(1)
        head += await reader.readexactly(len(_MQTT_5))
        if head.endswith(_MQTT_5):
            # amqtt would misread the packet's properties as a length, and wait for bytes that never come.
            writer.write(_VERSION_REFUSED)
        else:
            await broker.external_connected(_PacedReader(head, reader), StreamWriterAdapter(writer), "default")
    except (Exception, asyncio.CancelledError) as error:
        _log.debug("A client's connection ended: %r", error)
    finally:
        writer.close()


class _PacedReader(StreamReaderAdapter):  # type: ignore[misc]
    """A client's stream, with its first bytes put back, read no faster than amqtt passes messages on."""

    def __init__(self, head: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._head = head

    async def read(self, n: int) -> bytes:
        # amqtt confirms a message at once, but drops those it has not passed on when their sender leaves.
        # A turn of the event loop for each field that it reads is enough for it to keep up.
        await asyncio.sleep(0)
        known, self._head = self._head[:n], self._head[n:]
        rest: bytes = await super().read(n - len(known))
        return known + rest
