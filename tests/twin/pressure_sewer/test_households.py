"""A simulated household grinder station: its ordinary life raises nothing, and its faults still do."""

import datetime as dt
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import twin
from tests.support.sewers import START

pytestmark = pytest.mark.slow

AREA_M2, STEP_S, FAULT_DAY = 0.5, 10, 9.3
REPORTING = ["polled", "hourly heartbeat", "daily heartbeat", "changes only", "all on any change"]
BY_HOUR = np.array([0, 0, 0, 0, 0, 1, 6, 10, 9, 6, 4, 4, 5, 4, 3, 4, 5, 7, 9, 9, 7, 6, 4, 1]) / 104


def station(cavity):
    pump = twin.Pump(
        id="p1", design_flow_m3_s=0.0007 if cavity else 0.0015, rated_current_a=8, progressive_cavity=cavity
    )
    well = twin.WetWell(area_m2=AREA_M2, stop_level_m=0.3, start_level_m=0.5, high_level_m=0.7, overflow_level_m=1.6)
    return twin.Station(id="home", household=True, pumps=(pump,), wet_well=well, design_inflow_m3_s=0.6 / 86400)


@cache
def live(cavity, days, seed=1, away=(), fault=None, mended=math.inf):
    """Level, current and running every 10 s. Neighbours load the main more in some weeks than in others."""
    random, time_s = np.random.default_rng(seed), np.arange(0, days * 86400, STEP_S)
    day = time_s // 86400
    guests = np.where(day % 7 == 5, 2.5, 1.0) * ~np.isin(day, away)
    uses = random.random(time_s.size) < 25 * guests * BY_HOUR[time_s // 3600 % 24] * STEP_S / 3600
    inflow_m3 = np.convolve(uses * random.exponential(0.024, time_s.size), np.ones(9) / 9)[: time_s.size]
    level_m, head, on, rows = 0.4, 0.0, False, []
    for at_s, came_m3 in zip(time_s.tolist(), inflow_m3.tolist(), strict=True):
        broken = fault if FAULT_DAY < at_s / 86400 < mended else None
        if not on and level_m >= 0.5 and broken != "tripped":
            on, head = True, random.uniform(0.7, 1) if at_s // (6 * 86400) % 2 else random.uniform(0, 0.15)
        on = on and (level_m > 0.3 or broken == "stuck")
        flow_lps, amps = (0.74 - 0.12 * head, 5.5 + 4 * head) if cavity else (1.7 - 1.1 * head, 7.8 - 2 * head)
        flow_lps *= {"no flow": 0.0, "worn": 0.55}.get(broken, 1.0)
        amps = 12.5 if broken == "binding" else amps
        rows.append((level_m, amps * on, on))
        level_m = min(max(level_m + (came_m3 - on * flow_lps * STEP_S / 1000) / AREA_M2, 0.15), 1.5)
    return time_s, np.array(rows).T


def findings(cavity, reporting, days, *, level=True, lost=(0, 0), **life):
    time_s, (level_m, amps, on) = live(cavity, days, **life)
    random = np.random.default_rng(2)
    signals = {"p1.current": (amps * random.normal(1, 0.01, amps.size)).round(1)}
    if level:
        signals["level"] = level_m.round(2)
    if reporting == "polled":
        sent = dict.fromkeys(signals, time_s % 30 == 0)
    else:
        beat = time_s % {"hourly heartbeat": 3600, "daily heartbeat": 86400}.get(reporting, math.inf) == 0
        switch = np.diff(on, prepend=0) != 0
        sent = {"p1.current": beat | switch, "level": beat | switch | (np.diff(level_m // 0.02, prepend=0) != 0)}
        if reporting == "all on any change":
            sent["p1.current"] = sent["level"]
    heard = (time_s < lost[0] * 86400) | (time_s >= lost[1] * 86400)
    record = {n: (START.timestamp() + time_s[sent[n] & heard], v[sent[n] & heard]) for n, v in signals.items()}
    return twin.analyze(station(cavity), twin.Readings(record), now=START + dt.timedelta(days=days)).findings


@pytest.mark.parametrize("reporting", REPORTING)
@pytest.mark.parametrize("cavity", [True, False], ids=["cavity", "centrifugal"])
@pytest.mark.parametrize("away", [(), (*range(9, 30), *range(33, 36))], ids=["lived in", "holiday home"])
def test_ordinary_life_raises_nothing(cavity, reporting, away):
    assert findings(cavity, reporting, 36 if away else 14, away=away) == []


@pytest.mark.parametrize("reporting", REPORTING)
def test_nor_does_it_without_a_level_sensor(reporting):
    assert findings(True, reporting, 30, away=range(1, 22), level=False) == []


@pytest.mark.parametrize("reporting", REPORTING)
@pytest.mark.parametrize("cavity", [True, False], ids=["cavity", "centrifugal"])
@pytest.mark.parametrize(
    ("fault", "kind", "within_h"),
    [
        ("tripped", "high_level", 8),
        ("stuck", "long_run", 12),
        ("no flow", "no_flow", 8),
        ("binding", "overcurrent", 36),
    ],
)
def test_a_fault_still_fires(cavity, reporting, fault, kind, within_h):
    found, began = findings(cavity, reporting, 12, fault=fault), START + dt.timedelta(days=FAULT_DAY)
    assert all(each.raised_at > began for each in found)
    (raised_at,) = (each.raised_at for each in found if each.kind == kind)
    assert raised_at < began + dt.timedelta(hours=within_h)


def test_no_flow_outlasts_a_checkpoint_and_clears_when_the_tank_is_pumped_down():
    time_s, (level_m, amps, _) = live(True, 14, fault="no flow", mended=11.5)
    record = twin.Readings({"level": (time_s, level_m), "p1.current": (time_s, amps)})
    steps = list(twin.replay(station(True), record))
    (finding,) = (each for step in steps for each in step.findings if each.kind == "no_flow")
    assert 11.5 < finding.cleared_at.timestamp() / 86400 < 11.55
    assert list(twin.replay(station(True), record, after=steps[9].checkpoint)) == steps[10:]


def test_without_a_level_a_pump_that_moves_nothing_shows_on_its_meter_or_as_a_long_run():
    time_s, (_, amps, on) = live(True, 12, fault="no flow")
    signals = {"p1.current": (time_s, amps)}
    assert [each.kind for each in twin.analyze(station(True), twin.Readings(signals)).findings] == ["long_run"]
    time_s, (_, amps, on) = live(True, 12)
    metered = {"p1.current": (time_s, amps), "p1.flow": (time_s, on * np.where(time_s < FAULT_DAY * 86400, 0.7, 0.02))}
    assert "no_flow" in [each.kind for each in twin.analyze(station(True), twin.Readings(metered)).findings]


def test_a_cavity_pump_that_loses_flow_is_found():
    assert {each.kind for each in findings(True, "polled", 14, fault="worn")} & {"blockage", "capacity_loss"}


@pytest.mark.parametrize("reporting", REPORTING[:3])
def test_a_station_with_a_heartbeat_is_missed_when_it_stops(reporting):
    assert [each.kind for each in findings(True, reporting, 20, lost=(10, 20))] == ["telemetry_silent"]


def test_an_ordinary_station_is_still_held_to_ordinary_limits():
    time_s, (level_m, amps, _) = live(False, 9)
    record = twin.Readings({"level": (time_s, level_m), "p1.current": (time_s, amps)})
    assert twin.analyze(replace(station(False), household=False), record).findings
