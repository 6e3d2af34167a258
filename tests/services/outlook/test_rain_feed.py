"""Rain from a file, and from a stand-in for Open-Meteo on loopback."""

import json
import os
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from ingest import InputError
from services.outlook import OpenMeteo
from services.worker import RainFeed


class StandIn(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(dict(parse_qsl(urlsplit(self.path).query)))
        if self.server.answer:  # or else it hangs up
            status, body = self.server.answer
            self.send_response(status)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def meteo():
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}/v1/forecast?apikey=secret"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def place(first_s, mm, unit="mm"):
    times = [int(first_s // 3600 + hour) * 3600 for hour in range(len(mm))]
    return {"hourly_units": {"precipitation": unit}, "hourly": {"time": times, "precipitation": mm}}


def feed_of(world, **sources):
    return RainFeed(world.store, lambda: world.stations, clock=lambda: world.now, **sources)


def test_near_stations_share_a_request_and_a_failure_keeps_the_last_forecast(world, meteo):
    feed, now_s = feed_of(world, open_meteo=OpenMeteo(meteo.url)), world.now.timestamp()
    meteo.answer = 200, place(now_s, [0] * 10 + [25] * 6 + [0] * 30 + [None])
    feed.look()
    world.wait(minutes=59)
    feed.look()
    (asked,) = meteo.asked
    assert asked.items() >= {"latitude": "52.2", "longitude": "-1.6", "apikey": "secret"}.items()
    rain = world.rows()["low"].rain
    assert (rain.name, rain.state, rain.total_mm) == ("Open-Meteo", "fresh", 150)

    world.wait(minutes=80)
    for meteo.answer, fault in (
        (None, "was not reached"),
        ((429, {"error": True, "reason": "Daily API request limit exceeded."}), "HTTP 429: Daily API request limit"),
        ((302, ""), "HTTP 302"),
        ((200, "<html>Log in</html>"), "no forecast of rain"),
        ((200, place(now_s, [0] * 48, "inch")), "hourly_units.precipitation"),
        ((200, place(now_s, [-1] * 48)), "hourly.precipitation"),
        ((200, place(now_s, [None] * 48)), "stale"),
        ((200, place(now_s - 3 * 86_400, [0] * 48)), "stale"),
        ((200, []), "answered for 0 places"),
    ):
        world.wait(minutes=10)
        feed.look()
        (said,) = world.store.rain_forecasts.faults(world.now)
        assert fault in said and "secret" not in said
    row = world.rows()["low"]
    assert (row.rain.state, row.rain.total_mm, row.rain_fault, len(world.warnings())) == ("stale", 150, said, 2)

    world.stations["low"] = replace(world.stations["low"], latitude=53.0)
    meteo.answer = 200, [place(now_s, [0] * 48), place(now_s, [0.5] * 48)]
    world.wait(minutes=10)
    feed.look()
    assert meteo.asked[-1]["latitude"] == "52.2,53.0"
    assert [(row.rain.total_mm, row.rain_fault) for row in world.rows().values()] == [(0, None), (12, None)]
    assert world.warnings() == {}


@pytest.mark.parametrize(
    "address", ["yes", "ftp://localhost/v1", "http://", "http://localhost:x/", "http://a:b@localhost/"]
)
def test_an_address_must_be_whole(address):
    with pytest.raises(InputError, match="whole address"):
        OpenMeteo(address)


def test_the_file_is_read_again_when_it_changes(world, tmp_path):
    file = tmp_path / "rain.csv"
    feed = feed_of(world, file=file)

    def row_after(text):
        world.wait(minutes=1)
        file.write_text(text)
        os.utime(file, (world.now.timestamp(),) * 2)
        feed.look()
        return world.rows()["high"]

    feed.look()
    assert "No such file" in world.rows()["high"].rain_fault
    row = row_after("time,rain\n2024-03-06T15:00Z,2\n2024-03-06T16:00Z,3\n")
    assert (row.rain.total_mm, row.rain.issued_at, row.rain_fault) == (5, world.now, None)
    assert "gives 2 of the 24 hours" in row.rain.warning
    row = row_after("time,rain\n2024-03-06T15:00Z,2\n2024-03-06T16:00Z,-3\n")
    assert (row.rain.total_mm, "cannot be an hour's rain" in row.rain_fault) == (5, True)
    assert row_after("time,rain\n2024-03-06T15:00Z,2\n2024-03-06T16:00Z,7\n").rain.total_mm == 9
