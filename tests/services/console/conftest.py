"""A small simulated fleet, analysed once by the real twin. Each test gets its own copy of the store."""

import datetime as dt
import sqlite3
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import httpx
import pytest

from ingest import Fleet
from services.access import Gate
from services.alarms import retire_stations
from services.api import Context, HttpServer, create_app
from services.store import Store
from services.worker import TwinWorker
from tests.support.browser import chromium, watched_page
from twin import ForceMain, Pump, WetWell
from twin.simulator import Fault, Inflow, Scenario, Sensors, example_station, simulate

DAYS = 7
MARKUP = '<img src=x onerror=alert(1)><a href="/x">&amp;</a>'


def _station(id, name, **more):
    return replace(example_station(**{"timezone": "Europe/London"} | more), id=id, name=name)


def _stories():
    """Each station as it is described, as it is simulated, and what happens to it."""
    ragged = _station("tannery", "Tannery Row")
    flooding = _station("quay", "Ferry Quay", timezone="America/Phoenix", overflow_level_m=6.0)
    septic = _station("farm", "Heath Farm", length_m=12_000.0, temperature_c=22.0, bod_mg_l=350.0)
    odd = _station("odd", MARKUP)
    odd = replace(odd, pumps=tuple(replace(pump, id=f"<i>{pump.id}") for pump in odd.pumps))
    undescribed = replace(odd, wet_well=WetWell(), force_main=ForceMain(), design_inflow_m3_s=None)
    undescribed = replace(undescribed, pumps=tuple(Pump(id=pump.id) for pump in odd.pumps))
    power_cut = (
        Fault("pump_not_starting", pump="p2", start_day=DAYS - 0.5),
        Fault("power_outage", start_day=DAYS - 0.02),
    )
    return [
        (ragged, ragged, (Fault("blockage", pump="p2", start_day=DAYS - 1.5),)),
        (flooding, flooding, power_cut),
        (septic, septic, ()),
        (undescribed, odd, ()),
    ]


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    path = tmp_path_factory.mktemp("console") / "fleet.db"
    start = dt.datetime.now(dt.UTC).replace(microsecond=0) - dt.timedelta(days=DAYS)
    steady = Inflow(daily_swing=0, variation=0)  # the same stories at whatever hour the tests run
    usual = Scenario(start=start, days=DAYS, inflow=steady, sensors=Sensors(period_s=30, signals=("level", "current")))
    stations = {}
    with Store(f"sqlite:///{path}") as store:
        for described, real, faults in _stories():
            stations[described.id] = described
            store.add_history(described, simulate(real, replace(usual, faults=faults)).readings)
        TwinWorker(store, lambda: stations).run_due()
    return SimpleNamespace(path=path, stations=stations)


class _Api:
    """One server for every test, as its routes are slow to build. It works from the `site` that it is serving."""

    def __init__(self):
        self._site = self._gate = self._server = None

    def serve(self, site):
        self._site = site
        # A gate that has seen a token never opens again.
        if not (self._gate and self._gate.is_open):
            self.stop()
            context = Context(
                store=_Forwarding(lambda: self._site.store),
                fleet=lambda: self._site.fleet,
                parts={"ingest": lambda: self._site.problem, "twin": lambda: None},
                broker=lambda: "mqtt://127.0.0.1:41883",
                simulated=True,
            )
            self._gate, self._server = Gate(context.store, context.clock), HttpServer("127.0.0.1", 0)
            self._server.start(create_app(context, gate=self._gate))
        return self._server.url

    def stop(self):
        if self._server:
            self._server.stop()


class _Forwarding:
    def __init__(self, target):
        self._target = target

    def __getattr__(self, name):
        return getattr(self._target(), name)


@pytest.fixture(scope="session")
def shared_api():
    api = _Api()
    yield api
    api.stop()


def _watch_only(site, stations):
    """Alarms outlast their station's file, so the stations that have any are retired."""
    gone = {alarm.station for alarm in site.store.alarms.not_closed()} - {"", *stations}
    retire_stations(site.store, gone, "test", "not in this story", dt.datetime.now(dt.UTC))
    site.fleet = Fleet(stations, [])


@pytest.fixture
def site(analysed, shared_api, tmp_path):
    """The running API. A test may change `fleet` and `problem` under it, and run `twin`."""
    with closing(sqlite3.connect(analysed.path)) as source, closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        source.backup(copy)
    with ExitStack() as running:
        site = SimpleNamespace(fleet=Fleet(dict(analysed.stations), []), problem=None)
        site.store = running.enter_context(Store(f"sqlite:///{tmp_path}/copy.db"))
        site.twin = TwinWorker(site.store, lambda: site.fleet.stations)
        site.watch_only = partial(_watch_only, site)
        site.url = shared_api.serve(site)
        site.api = running.enter_context(httpx.Client(base_url=site.url, trust_env=False, timeout=60))
        yield site


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser, site):
    with watched_page(browser, site.url) as opened:
        yield opened
