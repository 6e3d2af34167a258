"""The demo's stations for a service that runs elsewhere: history into its store, then live through its broker."""

import datetime as dt
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ingest import InputError, load_fleet
from ingest.mqtt import Access, parse_address
from services.demo._fleet import STATION_IDS, STATIONS, forecast_storm, log_visits, scenarios
from services.demo._outstation import Outstation
from services.demo._signals import noting_signals
from services.store import Store

_TICK_S = 1.0
_LONGEST_RETRY_S = 10

_log = logging.getLogger(__name__)


def feed_demo(db: str, broker: str, logins: Path, state: Path) -> None:
    """Each station whose password is a file in `logins` publishes as itself, until a signal comes.

    `state` gets `began`, so that a restart goes on with the same story, and `publishing`, touched while all are
    connected.
    """
    ids = [id for id in STATION_IDS if (logins / id).is_file()]
    if not ids:
        raise InputError(
            f"{logins} has no login of a simulated station, so this may be a real deployment. Start the demo in its "
            "own project: docker compose --env-file demo.env --profile demo up"
        )
    with ExitStack() as running:
        stop_requests = running.enter_context(noting_signals())
        clients = {id: running.enter_context(_connecting(broker, id, logins / id)) for id in ids}
        began = _began(state)
        stations, stories = load_fleet(STATIONS).stations, scenarios(began)
        fleet = {id: Outstation(stations[id], stories[id]) for id in ids}
        with Store(db) as store:
            if not store.rain_forecasts.all():
                forecast_storm(store, began)
            for id, outstation in fleet.items():
                if not store.service_log.newest(id, withdrawn=True, limit=1):
                    log_visits(store, stations[id], stories[id])
                store.add_history(stations[id], outstation.readings_until(time.time()))
                if stop_requests:
                    return
        _log.info("%d SIMULATED stations have their history, and now publish", len(fleet))
        while not stop_requests:
            connected = [id for id in ids if clients[id].is_connected()]
            for id in connected:
                for topic, payload in fleet[id].messages_until(time.time()):
                    clients[id].publish(topic, payload, qos=1)
            if connected == ids:
                (state / "publishing").touch()
            time.sleep(_TICK_S)


def _began(state: Path) -> dt.datetime:
    file = state / "began"
    try:
        if not file.exists():
            file.write_text(dt.datetime.now(dt.UTC).isoformat())
        return dt.datetime.fromisoformat(file.read_text().strip()).astimezone(dt.UTC)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Give --state a folder that can be written.") from None
    except ValueError:
        raise InputError(f"{file} holds no time. Delete it and the demo's store, to begin again.") from None


@contextmanager
def _connecting(broker: str, user: str, password_file: Path) -> Iterator[Client]:
    """The client keeps trying, as a telemetry unit does."""
    address = parse_address(broker, Access(username=user, password_file=password_file))
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(user, address.access.read_password())
    if address.tls:
        client.tls_set_context(address.access.tls_context())
    client.on_connect = lambda _client, _data, _flags, reason, _properties: _log.info("%s logs in: %s", user, reason)
    client.on_connect_fail = lambda *_: _log.warning("%s cannot reach %s", user, address)
    client.reconnect_delay_set(max_delay=_LONGEST_RETRY_S)
    client.connect_async(address.host, address.port)
    client.loop_start()
    try:
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
