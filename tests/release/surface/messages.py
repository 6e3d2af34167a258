"""MQTT topics and what their payloads are read as, the signals, and the fields of a webhook."""

import datetime as dt
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from ingest.payloads import Decoder, Message, subscriptions
from ingest.recipients import Route
from services.notify import Notifier
from tests.release.contents import run_twin, stations_in
from tests.release.stored import fields_of
from tests.support import sparkplug
from twin import signal_units

_TIME, _TIME_MS = "2026-03-04T16:19:50Z", 1772641190000
_NOW = dt.datetime.fromisoformat(_TIME) + dt.timedelta(seconds=10)
_PAYLOADS = {
    "wetwell/mill-lane/telemetry": [{"time": _TIME, "level": 3.55, "p1.current": 9.0}],
    "wetwell/mill-lane/p2.current": {"time": _TIME_MS, "value": 0.1},
    "wetwell/mill-lane/level": 3.56,
    "plant/every-key/data": {"meta": {"ts": _TIME_MS}, "rtu": {"id": 7}, "io": {"ai": [9000]}},
    "gateway/tags": {"t": _TIME_MS, "values": [{"id": "P1_AMPS", "v": 19.5, "q": True}]},
    "tags/every-key/VFD1": 45,
    "v3/sewage/devices/pena-blanca/up": {
        "end_device_ids": {"device_id": "pena-blanca"},
        "uplink_message": {"received_at": _TIME, "decoded_payload": {"temperature": 68}},
    },
    "application/1/device/0101010101010101/event/up": {
        "deviceInfo": {"devEui": "0101010101010101"},
        "time": _TIME,
        "object": {"FT1": 450},
    },
    "spBv1.0/Water/DDATA/N1/Pena": sparkplug.payload(_TIME_MS, 1, sparkplug.metric("PT1", double=30.0)),
}


def entries(files, store):
    stations = stations_in(files)
    yield "MQTT subscriptions", {"has": [each for filters in subscriptions(stations) for each in filters]}
    yield "signals", {"has": [f"{name} in {unit}" for name, unit in signal_units(stations["mill-lane"]).items()]}
    for topic, payload in _PAYLOADS.items():
        payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        batch = Decoder().decode([Message(topic, payload, int(_NOW.timestamp()) * 10**6)], stations)
        assert batch.readings, f"{topic}: {batch.rejects}"
        read = [f"{each.station} {each.signal} {each.time_us} {each.value:.6g}" for each in batch.readings]
        yield f"MQTT {topic}", {"has": read + [f"publishes {answer}" for answer, _ in batch.publish]}
        store.add_batch(batch)
    run_twin(store, stations["mill-lane"], _NOW)
    yield "webhook", {"has": _webhook_fields(store, stations)}


def _webhook_fields(store, stations):
    """Of the high level that the payloads above have raised."""
    fields = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            fields.extend([*fields_of(event), f"type={event['type']}"])
            fields.extend(f"header {name.lower()}" for name in self.headers if name.lower().startswith("webhook"))
            self.send_response_only(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.timeout = 30
        threading.Thread(target=server.handle_request, daemon=True).start()
        route = Route(name="pager", webhook=f"http://127.0.0.1:{server.server_port}/", key=b"k" * 24)
        assert Notifier(store, route, lambda: stations, lambda: _NOW + dt.timedelta(minutes=1)).step()
    assert fields
    return fields
