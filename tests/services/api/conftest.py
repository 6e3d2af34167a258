from types import SimpleNamespace

import httpx
import pytest

from ingest import Fleet
from services.api import Context, HttpServer, create_app
from tests.support.results import at
from twin import Pump, Station


@pytest.fixture
def world():
    """What a test may change under the running API."""
    mill = Station(id="mill", name="Mill Lane", timezone="America/New_York", pumps=(Pump(id="p1"),))
    return SimpleNamespace(now=at(10), fleet=Fleet({"mill": mill}, []), ingest_problem=None)


@pytest.fixture
def api(store, world):
    parts = {"ingest": lambda: world.ingest_problem, "twin": lambda: None}
    server = HttpServer("127.0.0.1", 0)
    server.start(create_app(Context(store=store, fleet=lambda: world.fleet, parts=parts, clock=lambda: world.now)))
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        yield client
    server.stop()
