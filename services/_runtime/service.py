"""The service in one process: ingest, twin and API, or one of them, over one store."""

import gc
import logging
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

from prometheus_client import ProcessCollector

from ingest import InputError
from ingest.mqtt import Access
from ingest.recipients import Route, load_routes
from services._runtime.station_folder import WatchedFleet
from services.access import Gate, Supplied
from services.api import Context, HttpServer, create_app
from services.notify import Notifier
from services.store import Store
from services.worker import AlarmWorker, IngestWorker, Lookout, RetentionWorker, TwinWorker

_LOOPBACK = "127.0.0.1"
_HTTP_PORT = 8000
_MQTT_PORT = 1883
_SUBSCRIBE_S = 5.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    """The options of `wetwell serve`. A port of 0 is any free one, and None is the usual one."""

    stations: Path
    db: str = field(default="sqlite:///wetwell.db", repr=False)
    broker: str | None = field(default=None, repr=False)
    access: Access = field(default_factory=Access)
    host: str = _LOOPBACK
    port: int | None = None
    public_url: str | None = None
    tokens: tuple[Supplied, ...] = ()
    only: Literal["ingest", "twin", "api"] | None = None
    worker_id: str = "main"
    mqtt_port: int | None = None
    keep_readings_days: int | None = None
    notify: Path | None = None
    simulated: bool = False
    accept_broker_limits: bool = False
    sparkplug_host_id: str | None = None

    def runs(self, part: str) -> bool:
        return self.only in (None, part)


class Service:
    """Runs once. `url` and `broker_url` are known after `start`; `store` may be used before it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.url = ""
        self.broker_url = settings.broker
        self._running = ExitStack()

    @cached_property
    def store(self) -> Store:
        return self._running.enter_context(Store(self.settings.db))

    def start(self) -> None:
        """Returns when ready. A broker that is away is not waited for long: /healthz then says so."""
        try:
            self._start()
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        self._running.close()

    def run_until_signalled(self, on_ready: Callable[[], object] = lambda: None) -> None:
        """Start if need be, then stop cleanly on SIGTERM or SIGINT. A second signal has its usual effect."""
        usual = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}
        signalled = False

        def restore() -> None:
            for number, handler in usual.items():
                signal.signal(number, handler)

        def on_signal(*_: object) -> None:
            nonlocal signalled  # not an Event: its lock may be held by the code that the signal interrupts
            signalled = True
            restore()

        for number in usual:
            signal.signal(number, on_signal)
        try:
            if not self.url:
                self.start()
            gc.freeze()  # looking through all that is loaded by now would hold up every thread for 100 ms or more
            on_ready()
            while not signalled:
                time.sleep(0.1)
        finally:
            restore()
            self.stop()

    def retire(self) -> int | None:
        """In place of `start`: end this worker's session, as `Consumer.retire` does."""
        settings = self.settings
        if not settings.broker:
            raise InputError("--retire needs --broker: the embedded broker keeps no session.")
        with self._running:
            stations = WatchedFleet(settings.stations, self.store).fleet.stations
            return IngestWorker(
                self.store, lambda: stations, settings.broker, name=settings.worker_id, access=settings.access
            ).retire()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def broker_address(self) -> str | None:
        """The broker's URL without its credentials."""
        if not self.broker_url:
            return None
        scheme, separator, rest = self.broker_url.partition("://")
        return scheme + separator + rest.rpartition("@")[2].partition("?")[0]

    def _start(self) -> None:
        settings = self.settings
        if settings.runs("ingest") and not settings.broker and settings.access != Access():
            raise InputError("The broker's credentials, certificates or version are given, but no --broker. Add it.")
        routes = load_routes(settings.notify) if settings.notify and settings.runs("twin") else []
        files = WatchedFleet(settings.stations, self.store)
        files.start()
        self._running.callback(files.stop)

        # Workers serve only /healthz and /metrics, and several must fit on one machine.
        usual_port = _HTTP_PORT if settings.runs("api") else 0
        http = HttpServer(settings.host, usual_port if settings.port is None else settings.port)
        try:
            context = Context(
                store=self.store,
                fleet=lambda: files.fleet,
                sewers=files.sewers,
                simulated=settings.simulated,
                broker=self.broker_address,
            )
            gate = Gate(
                self.store,
                context.clock,
                loopback=http.is_loopback,
                public_url=settings.public_url,
                supplied=settings.tokens,
            )
            if settings.runs("api"):  # without a token, a worker tells only whether it is well
                gate.require_a_token()
            ProcessCollector(registry=context.registry)
            if settings.only != "twin":  # readings also come in by the API
                context.parts["short_path"] = self._start_lookout(context).problem
            if settings.runs("ingest"):
                context.parts["ingest"] = self._start_ingest(context).problem
            if settings.runs("twin"):
                context.parts["twin"] = self._start_twin(context).problem
                context.parts["alarms"] = self._start_alarms(context, routes).problem
                if settings.keep_readings_days is not None:
                    retention = RetentionWorker(self.store, settings.keep_readings_days)
                    retention.start()
                    self._running.callback(retention.stop)
            http.start(create_app(context, data_routes=settings.runs("api"), gate=gate))
        finally:
            self._running.callback(http.stop)
        self.url = http.url

    def _start_ingest(self, context: Context) -> IngestWorker:
        self.broker_url = self.broker_url or self._start_broker()
        worker = IngestWorker(
            self.store,
            lambda: context.fleet().stations,
            self.broker_url,
            name=self.settings.worker_id,
            access=self.settings.access,
            share=self.settings.only == "ingest" and bool(self.settings.broker),
            lasting_session=bool(self.settings.broker),
            accept_broker_limits=self.settings.accept_broker_limits,
            sparkplug_host_id=self.settings.sparkplug_host_id,
            registry=context.registry,
        )
        worker.start()
        self._running.callback(worker.stop)
        if not worker.wait_until_ready(_SUBSCRIBE_S):
            _log.warning("Starting before ingest is ready: %s", worker.problem() or "the store is slow")
        return worker

    def _start_lookout(self, context: Context) -> Lookout:
        lookout = Lookout(self.store, lambda: context.fleet().stations, registry=context.registry)
        lookout.start()
        self._running.callback(lookout.stop)
        return lookout

    def _start_twin(self, context: Context) -> TwinWorker:
        worker = TwinWorker(
            self.store, lambda: context.fleet().stations, name=self.settings.worker_id, registry=context.registry
        )
        worker.start()
        self._running.callback(worker.stop)
        return worker

    def _start_alarms(self, context: Context, routes: list[Route]) -> AlarmWorker:
        notifiers = [
            Notifier(self.store, route, lambda: context.fleet().stations, context.clock, self.settings.public_url)
            for route in routes
        ]
        worker = AlarmWorker(
            self.store,
            notifiers,
            context.clock,
            expects_ingest=self.settings.runs("ingest"),
            stations=lambda: context.fleet().stations,
        )
        worker.start()
        self._running.callback(worker.stop)
        return worker

    def _start_broker(self) -> str:
        """On loopback whatever the API's host, since it lets anyone publish."""
        from services._runtime.embedded_broker import EmbeddedBroker

        port = self.settings.mqtt_port
        broker = EmbeddedBroker(_LOOPBACK, _MQTT_PORT if port is None else port)
        try:
            broker.start()
        except InputError:
            if port is not None:
                raise
            broker = EmbeddedBroker(_LOOPBACK, 0)
            broker.start()
            _log.warning("Port %d is in use, so the embedded broker is at %s.", _MQTT_PORT, broker.url)
        self._running.callback(broker.stop)
        return broker.url
