"""Loads the history, starts the service, and publishes until told to stop."""

import datetime as dt
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest import load_fleet
from services._runtime.service import Service, Settings
from services.api import HttpServer
from services.demo._fleet import HISTORY_DAYS, STATIONS, forecast_storm, log_visits, scenarios
from services.demo._outstation import Outstation
from services.demo._signals import noting_signals
from services.store import Store
from services.worker import OutlookWorker, TwinWorker

_TICK_S = 0.25

_WELCOME = """\
The wetwell demo is ready at {url}
All of its data is SIMULATED: {count} invented stations, {days} days of history, now live over MQTT.

  Where to go first      {url}/#/alarms
  Every station, now     {url}/#/stations
  A storm on its way     {url}/#/outlook
  The work list          {url}/#/maintenance
  This month's report    {url}/reports/monthly.html?month={today:%Y-%m}
  A ragged pump          {url}/#/stations/tannery-row?finding=blockage&pump=p2
  A long, septic main    {url}/#/stations/heath-farm?finding=sulfide_risk
  All routes             {url}/docs
  Broker                 {broker_url}, topics wetwell/#

Ctrl-C stops it. Nothing is kept."""


def run_demo(port: int) -> None:
    """Returns after SIGINT, SIGTERM or SIGHUP, with its temporary folder removed. Port 0 is any free one."""
    with ExitStack() as running:
        stop_requests = running.enter_context(noting_signals())
        folder = running.enter_context(TemporaryDirectory(prefix="wetwell-demo-"))
        settings = Settings(stations=STATIONS, db=f"sqlite:///{folder}/demo.db", port=port, mqtt_port=0, simulated=True)
        HttpServer(settings.host, port).stop()  # a port in use is reported now, not after the history is made
        service = Service(settings)
        running.callback(service.stop)

        began = dt.datetime.now(dt.UTC)
        stations, stories = load_fleet(STATIONS).stations, scenarios(began)
        forecast_storm(service.store, began)
        fleet = [Outstation(stations[station_id], scenario) for station_id, scenario in stories.items()]
        for station_id, scenario in stories.items():
            log_visits(service.store, stations[station_id], scenario)
        print(f"Simulating and analysing {HISTORY_DAYS} days at {len(fleet)} stations...", file=sys.stderr)
        # The service's own worker would rest between passes, to leave room for ingest and the API.
        worker = TwinWorker(service.store, lambda: stations)
        for outstation in fleet:
            service.store.add_history(outstation.station, outstation.readings_until(time.time()))
            worker.run_due()
            if stop_requests:
                return

        OutlookWorker(service.store, lambda: stations).run_due()
        service.start()
        client = running.enter_context(_connected(service.broker_url or ""))
        welcomed = False
        while not stop_requests:
            for outstation in fleet:
                for topic, payload in outstation.messages_until(time.time()):
                    client.publish(topic, payload, qos=1)
            if not welcomed and _analysed(service.store) == len(fleet):
                welcome = _WELCOME.format(
                    url=service.url,
                    broker_url=service.broker_url,
                    count=len(fleet),
                    days=HISTORY_DAYS,
                    today=dt.datetime.now(dt.UTC),
                )
                print(welcome, flush=True)
                welcomed = True
            time.sleep(_TICK_S)


def _analysed(store: Store) -> int:
    """A station on which the twin failed counts too: the log and the API say so, and waiting would not help."""
    return sum(each.status is not None or each.error is not None for each in store.passes.progress().values())


@contextmanager
def _connected(broker_url: str) -> Iterator[Client]:
    broker = urlsplit(broker_url)
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(str(broker.hostname), broker.port or 0)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
