"""A pass sees exactly the stored readings, whatever its pack holds."""

import math
import random

import numpy as np
import pytest
from sqlalchemy import update

from services.store import CLAIM_LASTS
from services.store._db import schema
from services.store._readings import packs
from tests.support.results import T0, add, at
from twin import Series

DAY_S = 86_400
T0_S = T0.timestamp()
NOW = at(100)


def claim(store, now=NOW):
    return store.passes.claim("mill", "x", "a", now)


def listed(window):
    return [(signal, time_s.tolist(), value.tolist()) for signal, (time_s, value) in window.items()]


def read_day(store, claimed, day=0):
    """Reads as the twin does, and holds it against the store itself."""
    span_s, plain = (T0_S + day * DAY_S - 7200, T0_S + (day + 1) * DAY_S + 3600), store.record("mill")
    for from_s in (-math.inf, span_s[0], T0_S + 3601, T0_S + 19.99 * 3600, span_s[1]):
        assert claimed.record.next_reading_s(from_s) == plain.next_reading_s(from_s)
    assert listed(claimed.record.window(*span_s)) == listed(plain.window(*span_s))


def finish(store, claimed):
    return store.passes.finish(claimed, [], lambda *_: [])


@pytest.fixture(autouse=True)
def twenty_hours_packed(store):
    store.passes.enrol({"mill": "x"}, "a", T0)
    add(store, *((hours, math.sin(hours)) for hours in np.linspace(0, 20, 1000).tolist()))
    read_day(store, claimed := claim(store))
    finish(store, claimed)


def test_a_pass_reads_only_the_newest_readings_one_by_one(store, monkeypatch):
    real, sizes = packs.read_following, []

    def read_following(*args):
        found = real(*args)
        sizes.append(found[0]["level"].time_s.size)
        return found

    monkeypatch.setattr(packs, "read_following", read_following)
    add(store, (20.1, 1.0))
    assert claim(store).record.window(T0_S, T0_S + DAY_S)["level"].time_s.size == 1001
    assert sizes == [2]


def test_late_changed_and_new_readings_are_seen_through_deaths_and_changes_during_a_pass(store):
    chance = random.Random(0)

    def change():
        first = chance.choice([0, 20, chance.uniform(-3, 50)])
        count = chance.choice([1, 1, 700])
        rows = ((first + row / 100, chance.random()) for row in range(count))
        add(store, *rows, signal=chance.choice(["level", "flow", "p1.current"]))

    for turn in range(1, 25):
        change()
        claimed = claim(store, NOW + turn * CLAIM_LASTS)
        for day in chance.choice([[0], [0, 1], [1], [-1, 0, 1, 2]]):
            read_day(store, claimed, day)
        if chance.random() < 0.4:
            change()
        if chance.random() < 0.8:
            assert finish(store, claimed)


def test_a_pass_that_was_taken_over_leaves_no_pack(store):
    add(store, (1, 5.0))
    read_day(store, overtaken := claim(store))
    add(store, (2, 6.0))
    read_day(store, successor := claim(store, at(101)))
    assert finish(store, successor)
    assert not finish(store, overtaken)
    add(store, (21, 1.0))
    read_day(store, claim(store, at(102)))


def test_a_pack_of_another_release_is_ignored(store):
    with store._database.writing() as connection:
        connection.execute(update(schema.packs).values(format=99, body=b"?"))
    add(store, (21, 1.0))
    read_day(store, claim(store))


def test_a_pack_keeps_signals_apart_whether_or_not_they_share_their_times():
    together_s, apart_s = np.array([1.5, 11.5, 21.5]), np.array([1.5, 11.5, 21.25])
    times_s = {"a": together_s, "b": apart_s, "c": together_s.copy(), "d": together_s[:2]}
    signals = {name: Series(time_s, time_s * n) for n, (name, time_s) in enumerate(times_s.items())}
    assert listed(packs._unpack(packs._packed(signals))) == listed(signals)
