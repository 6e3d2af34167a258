import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pytest

from ingest import load_fleet
from services.demo._fleet import STATIONS, scenarios
from services.demo._outstation import Outstation
from twin.simulator import Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow


def test_every_station_file_loads_and_has_a_story():
    fleet = load_fleet(STATIONS)
    assert fleet.errors == []
    assert fleet.stations.keys() == scenarios(dt.datetime.now(dt.UTC)).keys()


def test_days_of_publishing_give_each_reading_once_through_sleep_and_a_clock_set_back():
    scenario = Scenario(sensors=Sensors(jitter_s=2))
    start_s = scenario.start.timestamp()
    outstation = Outstation(example_station(), scenario)
    rows = []
    for hours in [*np.arange(0.5, 30, 0.7), 20, 29, 31, 80, 96]:
        for topic, payload in outstation.messages_until(start_s + hours * 3600):
            assert topic == "wetwell/example/telemetry"
            assert len(payload) < 100_000
            rows += json.loads(payload)
    times_s = [dt.datetime.fromisoformat(row["time"]).timestamp() for row in rows]
    for signal, series in simulate(example_station(), replace(scenario, days=4)).readings.items():
        assert times_s == pytest.approx(series.time_s, rel=0, abs=1e-6)
        assert [row[signal] for row in rows] == series.value.tolist()
