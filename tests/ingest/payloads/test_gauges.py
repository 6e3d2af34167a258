import json

import pytest

import ingest
from ingest.payloads import Decoder, Message

NOW_US = 1_772_641_190_000_000


@pytest.fixture
def station(tmp_path):
    def load(id, text=""):
        (path := tmp_path / f"{id}.toml").write_text(f'id = "{id}"\n{text}\n[[pumps]]\nid = "p1"\n')
        return ingest.load_station(path)

    return load


def decode(topic, payload, *stations):
    batch = Decoder().decode([Message(topic, json.dumps(payload).encode(), NOW_US)], {s.id: s for s in stations})
    return {(each.station, each.signal): round(each.value, 3) for each in batch.readings}, batch.rejects


def test_a_gauge_gives_its_rain_and_nothing_else_to_each_station_that_names_it(station):
    text = 'rain_gauge = "roof"\n[signals]\nrain_total = { source = "tips", tip = "0.01 in" }'
    fleet = station("a", text), station("b", text), station("c")
    read, rejects = decode("wetwell/roof/telemetry", {"tips": 100, "temperature": 4}, *fleet)
    assert (read, rejects) == ({("a", "rain_total"): 25.4, ("b", "rain_total"): 25.4}, [])
    read, (reject,) = decode("wetwell/roof/tips", "many", *fleet)
    assert (read, reject.station) == ({}, None)
    assert "not a number" in reject.reason


def test_a_stations_own_gauge_is_shared_in_its_units_on_any_topic(station):
    holder = station("a", '[signals]\nrain = { unit = "in" }\n[[inputs]]\ntopic = "plant/a"')
    read, _ = decode("plant/a", {"rain": 0.5, "level": 1.0}, holder, station("b", 'rain_gauge = "a"'))
    assert read == {("a", "rain"): 12.7, ("a", "level"): 1.0, ("b", "rain"): 12.7}


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ('level = { tip = "0.2 mm" }', "only for rain"),
        ('rain = { tip = "0.2 mm", unit = "in" }', "does not go with tip"),
    ],
)
def test_a_tip_is_refused_where_it_has_no_meaning(station, line, why):
    with pytest.raises(ingest.InputError, match=why):
        station("a", f"[signals]\n{line}")


def test_a_file_gives_tips_and_a_total_under_the_wrong_name_is_doubted(station, tmp_path):
    rows = "".join(f"2026-03-0{day},{day * day}\n" for day in range(1, 10))
    (path := tmp_path / "gauge.csv").write_text(f"date,tips\n{rows}")
    for signal, doubted in (("rain_total", False), ("rain", True)):
        read = ingest.read_telemetry(
            station("a", f'[signals]\n{signal} = {{ source = "tips", tip = "0.2 mm" }}'), [path]
        )
        assert read.readings[signal].value[-1] == pytest.approx(16.2)
        assert any("running total" in doubt for doubt in read.doubts) == doubted
