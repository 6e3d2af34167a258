"""The short path raises and clears what a replay of the same readings does, at the same times."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.replays import START, until
from twin.kinds import is_raised_at_once
from twin.simulator import Scenario, Sensors, example_station, simulate

STATION = replace(example_station(), contacts=(twin.Contact(signal="intruder", label="Door open", severity="warning"),))
NIGHT_S = START.timestamp() + 47 * 3600


def troubled(period_s, seed, signals=None):
    """Two quiet days, and then a night across midnight with floods, a spill, contacts and gas."""
    random = np.random.default_rng(seed)
    found = dict(simulate(STATION, Scenario(days=2.15, seed=seed, sensors=Sensors(period_s=period_s))).readings)
    time_s, level_m = found["level"]
    hours = (time_s - NIGHT_S) / 3600
    flood_m = np.interp(hours, [0, 0.5, 0.9, 1.3, 1.9, 2.8, 3.2, 3.6], [0, 2.3, 3.7, 3.7, 0.5, 0.5, 2.6, 0.0])
    found["level"] = time_s, np.maximum(level_m, flood_m + random.normal(0, 0.003, time_s.size))
    found["h2s"] = time_s, np.where((hours > 1) & (hours < 2), 4 * STATION.limits.h2s_ppm, 0.0)
    found["high_float"] = time_s, (found["level"][1] > 2.3).astype(float)
    for name in ("power_fail", "p1.tripped", "intruder"):
        changes_s = NIGHT_S + np.sort(random.uniform(0, 3 * 3600, 8)).round()
        found[name] = changes_s, 1.0 - np.arange(8) % 2
    kept = {name: each for name, each in found.items() if signals is None or name in signals}
    lost = {name: random.random(len(each[0])) < 0.03 for name, each in kept.items()}
    return twin.Readings({name: (at_s[~lost[name]], value[~lost[name]]) for name, (at_s, value) in kept.items()})


def at(time_s):
    return dt.datetime.fromtimestamp(time_s, dt.UTC)


def vigil_at(readings, time_s):
    return list(twin.replay(STATION, until(readings, time_s)))[-1].vigil


def spans(findings):
    return {
        (each.kind, each.pump, each.raised_at): each.cleared_at for each in findings if is_raised_at_once(each.kind)
    }


@pytest.mark.parametrize(
    ("period_s", "look_s", "signals"),
    [(30, 170, None), (60, 60, None), (900, 400, None), (60, 300, ("high_float", "power_fail", "p1.current"))],
)
@pytest.mark.parametrize("first", ["a replay", "nothing", "another release"])
def test_looks_agree_with_a_replay(period_s, look_s, signals, first):
    readings = troubled(period_s, look_s, signals)
    vigil = {"a replay": vigil_at(readings, NIGHT_S - 1), "nothing": None, "another release": '{"latest": 1}'}[first]
    found, times_s = {}, np.arange(NIGHT_S, NIGHT_S + 4.4 * 3600, look_s).tolist()
    for time_s in times_s:
        look = twin.look_out(STATION, until(readings, time_s), vigil, at(time_s))
        vigil, found = look.vigil, found | spans(look.findings)
    assert found == spans(twin.analyze(STATION, until(readings, times_s[-1])).findings)
    assert {"high_level", "power_failure"} <= {kind for kind, _, _ in found}
    assert signals or {"overflow", "high_h2s", "pump_tripped", "contact_intruder"} <= {kind for kind, _, _ in found}


def test_a_look_goes_on_with_a_flood_that_a_replay_found_and_says_the_same_of_it():
    readings, time_s = troubled(60, 1, ("level", "p1.current", "p2.current")), NIGHT_S + 0.7 * 3600
    look = twin.look_out(STATION, until(readings, time_s), vigil_at(readings, time_s - 300), at(time_s))
    (replayed,) = [
        each for each in twin.analyze(STATION, until(readings, time_s)).findings if each.kind == "high_level"
    ]
    assert look.findings == [replayed]
    assert "overflows in" in replayed.message


def test_a_sensor_that_has_given_a_spike_needs_three_readings_here_too():
    time_s = START.timestamp() + 60.0 * np.arange(33)
    level_m = np.where(np.arange(33) == 10, 3.0, np.where(np.arange(33) < 30, 1 + 0.005 * np.arange(33), 2.6))
    readings = twin.Readings({"level": (time_s, level_m)})
    vigil, found = vigil_at(readings, time_s[29]), []
    for now_s in time_s[30:]:
        look = twin.look_out(STATION, until(readings, now_s), vigil, at(now_s))
        vigil = look.vigil
        found.append([each.raised_at for each in look.findings])
    assert found == [[], [], [at(time_s[30])]]


def test_old_readings_get_no_look():
    readings = twin.Readings({"level": ([NIGHT_S], [3.0])})
    assert twin.look_out(STATION, readings, None, at(NIGHT_S + 86400)) is None


def test_which_readings_call_for_a_look():
    def kinds(signal, low, high):
        return twin.findings_shown_by(STATION, signal, low, high)

    assert kinds("level", 1, 2.09) == kinds("p1.auto", 1, 1) == kinds("h2s", 0, 1) == kinds("p1.current", 0, 9) == []
    assert kinds("level", 1, 3.66) == [("high_level", None), ("overflow", None)]
    assert kinds("p2.auto", 0, 1) == [("not_in_auto", "p2")]
    assert kinds("high_float", 0, 1) == [("high_level", None)]
    assert kinds("intruder", 1, 1) == [("contact_intruder", None)]
