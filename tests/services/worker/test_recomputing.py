"""What an upgrade or an edit recomputes, and that the station is watched meanwhile."""

import datetime as dt
from dataclasses import replace
from types import SimpleNamespace

import pytest

import twin
from ingest.mqtt import Batch, Reading
from services.store._results import rows
from services.worker import TwinWorker
from twin.simulator import Scenario, Sensors, example_station, simulate

STATION = example_station()
SCENARIO = Scenario(days=6.2, sensors=Sensors(period_s=120))
RECORD = simulate(STATION, SCENARIO).readings
END = SCENARIO.start + dt.timedelta(days=SCENARIO.days)


@pytest.fixture(params=["sqlite", "postgres"])
def db_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def site(store, monkeypatch):
    site, real = SimpleNamespace(station=STATION, from_the_start=[]), twin.replay
    site.worker = lambda: TwinWorker(store, lambda: {STATION.id: site.station}, clock=lambda: END)
    store.add_history(STATION, RECORD)
    site.worker().run_due()

    def replay(*args, after, **kwargs):
        site.from_the_start.append(after is None)
        return real(*args, after=after, **kwargs)

    monkeypatch.setattr(twin, "replay", replay)
    return site


def test_a_new_name_recomputes_nothing(site):
    site.station = replace(STATION, name="Another")
    assert site.worker().run_due() == 0


@pytest.mark.parametrize("change", ["upgrade", "price", "well"])
def test_new_readings_go_ahead_of_a_recomputation_unless_the_works_have_changed(site, store, monkeypatch, change):
    if change == "upgrade":
        monkeypatch.setattr(twin, "TWIN_VERSION", twin.TWIN_VERSION + 1)
    elif change == "price":
        site.station = replace(STATION, energy_price_per_kwh=0.77)
    else:
        site.station = replace(STATION, wet_well=replace(STATION.wet_well, area_m2=5.0))
    store.add_batch(Batch(readings=[Reading(STATION.id, "high_float", int(END.timestamp()) * 10**6, 1)]))
    with store._database.writing() as connection:
        connection.exec_driver_sql("UPDATE stations SET waiting_since_us = 0")
    first = site.worker()
    first._enrol()
    first._make_short_passes()
    assert site.from_the_start == ([] if change == "well" else [False])
    assert len(store.alarms.open()) == (change != "well")
    store.retention.prune(END)
    assert store.retention.frozen_until(STATION.id) is None
    after_a_restart = site.worker()
    assert (after_a_restart.run_due(), after_a_restart.run_due(), site.from_the_start[-1]) == (1, 0, True)
    assert store.results.days(STATION.id) == twin.analyze(site.station, store.record(STATION.id), now=END).days


def test_a_long_pass_stores_its_results_in_parts_and_they_come_out_the_same(site, store, monkeypatch):
    def tables():
        with store._database.reading() as connection:
            names = ("days", "runs", "findings", "day_totals")
            return [connection.exec_driver_sql(f"SELECT * FROM {name} ORDER BY 1, 2, 3").all() for name in names]

    whole, real, parts = tables(), rows.Replacement.write_part, []
    monkeypatch.setattr(rows, "_ROWS_IN_A_PART", 100)
    monkeypatch.setattr(rows.Replacement, "write_part", lambda *given: parts.append(real(*given)))
    site.station = replace(STATION, wet_well=replace(STATION.wet_well, area_m2=5.0, start_level_m=1.4))
    site.worker().run_due()
    assert len(parts) > 1
    assert tables() != whole
    site.station = STATION
    site.worker().run_due()
    assert tables() == whole
