"""The service in one process: ingest, twin and API, or one of them, over one store."""

import datetime as dt
import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Literal, Self

from prometheus_client import ProcessCollector

from ingest import InputError
from ingest.mqtt import Access
from ingest.recipients import DeadMansSwitch, Route, load_routes, load_switch
from services._runtime.lifetime import run_until_signalled
from services._runtime.station_folder import WatchedFleet
from services.access import Gate, Supplied
from services.alarms import OwnFaults
from services.api import LAG_LIMIT_S, Context, HttpServer, create_app, examine
from services.notify import Notifier, beat
from services.outlook import OpenMeteo
from services.store import Store, describe_error, is_unavailable
from services.worker import (
    AlarmWorker,
    IngestWorker,
    Lookout,
    Loop,
    Outages,
    OutlookWorker,
    RainFeed,
    RetentionWorker,
    Supervisor,
    TwinWorker,
    Work,
    process_title,
)

_LOOPBACK = "127.0.0.1"
_HTTP_PORT = 8000
_MQTT_PORT = 1883
_SUBSCRIBE_S = 5.0
_OPENS_IN_S = 60.0
_OPEN_AGAIN_S = 3.0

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
    rain: Path | None = None
    open_meteo: str | None = field(default=None, repr=False)

    def runs(self, part: str) -> bool:
        return self.only in (None, part)


class Service:
    """Runs once. `url` and `broker_url` are known after `start`; `store` may be used before it."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.url = ""
        self.broker_url = settings.broker
        self._lasting = ExitStack()  # what outlives a try at starting
        self._running = ExitStack()
        self._giving_up = threading.Event()
        self._supervisor: Supervisor | None = None

    @cached_property
    def store(self) -> Store:
        return self._lasting.enter_context(Store(self.settings.db))

    def start(self) -> None:
        """Returns when ready. A broker that is away is not waited for long: /healthz then says so.

        With routes to tell, it waits for a store that is away, since a process that exits tells nobody.
        """
        try:
            self._start()
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        with self._lasting:
            self._running.close()

    def give_up_starting(self) -> None:
        self._giving_up.set()

    def note_death(self, thread: str, error: BaseException | None) -> None:
        if self._supervisor:
            self._supervisor.note_death(thread, error)

    def reason_to_exit(self) -> str | None:
        return self._supervisor.reason_to_exit() if self._supervisor else None

    def run_until_signalled(self, on_ready: Callable[[], object] = lambda: None) -> None:
        run_until_signalled(self, on_ready)

    def retire(self) -> int | None:
        """In place of `start`: end this worker's session, as `Consumer.retire` does."""
        settings = self.settings
        if not settings.broker:
            raise InputError("--retire needs --broker: the embedded broker keeps no session.")
        with self._lasting:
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
        if (settings.rain or settings.open_meteo) and not settings.runs("twin"):
            _log.warning("--rain and --open-meteo are not used here: give them to the process that runs the twin")
        routes, switch = (load_routes(settings.notify), load_switch(settings.notify)) if settings.notify else ([], None)
        opening = Work("the opening of the store", hangs_after_s=_OPENS_IN_S)
        outages = Outages(process_title(settings.only, settings.worker_id), routes, _now)
        outages.fault = opening.problem
        outages.start()
        self._lasting.callback(outages.stop)
        while not self._giving_up.is_set():
            try:
                with opening.attempt():
                    supervisor = self._start_supervisor(outages)
                self._start_parts(routes, switch, supervisor)
                return
            except Exception as error:
                if not (routes and is_unavailable(error)):
                    raise
                cause = describe_error(error.__cause__ or error)
            _log.error("Waiting for the store: %s", cause)
            outages.fault = partial(str, cause)
            self._running.close()
            self.broker_url = settings.broker
            self._giving_up.wait(_OPEN_AGAIN_S)

    def _start_parts(self, routes: list[Route], switch: DeadMansSwitch | None, supervisor: Supervisor) -> None:
        settings = self.settings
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
            context.parts["database"] = supervisor.store_problem
            if settings.only != "twin":  # readings also come in by the API
                lookout = self._start_lookout(context)
                context.parts["short_path"] = lookout.problem
                supervisor.works.append(lookout.loop)
            if settings.runs("ingest"):
                ingest = self._start_ingest(context)
                context.parts["ingest"] = ingest.problem
                supervisor.works.append(ingest.storing)
            if settings.runs("twin"):
                supervisor.twin = self._start_twin(context).loop
                context.parts["twin"] = supervisor.twin.problem
                supervisor.works.append(supervisor.twin)
                supervisor.works += self._start_outlook(context)
                if settings.keep_readings_days is not None:
                    retention = RetentionWorker(self.store, settings.keep_readings_days)
                    retention.start()
                    self._running.callback(retention.stop)
            self._start_alarms(context, routes, supervisor)
            if switch:
                heartbeat = Loop("the heartbeat", lambda: beat(switch, _reason_for_no_heartbeat(context, routes)))
                heartbeat.start()
                self._running.callback(heartbeat.ask_to_stop)
            http.start(create_app(context, data_routes=settings.runs("api"), gate=gate))
        finally:
            self._running.callback(http.stop)
        self.url = http.url

    def _start_supervisor(self, outages: Outages) -> Supervisor:
        supervisor = Supervisor(self.store, self.settings.only, self.settings.worker_id, outages, _now)
        self._supervisor, outages.fault = supervisor, supervisor.outage
        supervisor.start()
        self._running.callback(supervisor.stop)
        return supervisor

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

    def _start_outlook(self, context: Context) -> list[Loop]:
        settings, loops = self.settings, []
        if settings.rain or settings.open_meteo:
            feed = RainFeed(
                self.store,
                lambda: context.fleet().stations,
                file=settings.rain,
                open_meteo=OpenMeteo(settings.open_meteo) if settings.open_meteo else None,
                name=settings.worker_id,
            )
            feed.loop.start()
            self._running.callback(feed.loop.stop, 1.0)
            loops.append(feed.loop)
        worker = OutlookWorker(self.store, lambda: context.fleet().stations, name=settings.worker_id)
        worker.start()
        self._running.callback(worker.stop)
        return [*loops, worker.loop]

    def _start_alarms(self, context: Context, routes: list[Route], supervisor: Supervisor) -> None:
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
            own_faults=OwnFaults(self.store, lambda: context.fleet().stations, LAG_LIMIT_S),
            store_is_steady=supervisor.store_is_steady,
        )
        worker.start()
        self._running.callback(worker.stop)
        supervisor.alarm_works += worker.loops
        context.parts["alarms"] = lambda: supervisor.problem() or worker.problem()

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


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def _reason_for_no_heartbeat(context: Context, routes: list[Route]) -> str | None:
    health = examine(context)
    if not health.watching:
        return f"the fleet is not being watched: {next(iter(health.problems), 'no station is analysed')}"
    if context.store.outbox.failing().keys() >= {route.name for route in routes}:
        return "no route is getting through"
    return None
