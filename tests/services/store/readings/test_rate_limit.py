import math

import numpy as np

from ingest.payloads import Batch, Reading
from services.store._readings import rate_limit, thinning
from tests.support.results import T0_US
from twin import Pump, Readings, Station


def flood(store, signal, values, batch_size=70):
    rows = [Reading("mill", signal, T0_US + number * 1000, value) for number, value in enumerate(values)]
    for first in range(0, len(rows), batch_size):
        store.add_batch(Batch(rows[first : first + batch_size]))
    return [value for _, value in store.record("mill").readings(signal)]


def test_a_burst_loses_nothing(store):
    assert len(flood(store, "level", [1.0] * 12_000, 5000)) == 12_000
    assert store.rate_limit.take_count() == 0


def test_a_flood_is_thinned_and_counted_but_keeps_what_matters(store, monkeypatch):
    monkeypatch.setattr(rate_limit, "_SPARE_AN_HOUR", 400)
    levels = flood(store, "level", [1.0] * 1500 + [9.0, 0.1] + [1.0] * 1498)
    assert levels[1000:] == [1, 9, 0.1, 1]
    contact = flood(store, "high_float", [0.0] * 1500 + [1.0, 0.0, 1.0] + [0.0] * 497)
    assert contact[1000:] == [0, 1, 0, 1, 0]
    assert sum(flood(store, "rain", [0.0, 0.5] * 1000)) == 500
    (fault,) = store.intake_faults.standing()
    assert fault.count == store.rate_limit.take_count() == 1996 + 995 + 500


def test_the_twin_reads_only_the_extremes_of_a_dense_second(store, monkeypatch):
    monkeypatch.setattr(thinning, "_READ_AT_ONCE", 250)
    time_s = T0_US / 1e6 + np.append(np.arange(1000) / 100, 10 + np.arange(400) / 10)
    level_m = np.random.default_rng(1).random(time_s.size)
    assert store.add_history(Station(id="mill", pumps=(Pump(id="p1"),)), Readings({"level": (time_s, level_m)})) == 1400
    read = store.record("mill").window(-math.inf, math.inf)["level"].value.tolist()
    seconds = level_m[:1000].reshape(10, 100)
    telling = {*seconds.min(axis=1), *seconds.max(axis=1), *seconds[:, -1]}
    assert read == [value for value in level_m[:1000] if value in telling] + level_m[1000:].tolist()
