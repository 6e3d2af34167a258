"""What holds for every record."""

import json
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from ingest.files import read_telemetry
from ingest.stations import parse_station
from tests.support.replays import START, named, replayed, unexplained, until
from twin.simulator import TELEMETRY, Fault, Inflow, Sensors, Storm, example_station

pytestmark = pytest.mark.slow

BLOCKED_LATE = Fault("blockage", pump="p2", start_day=4.4)
SCENARIOS = {
    "blocked": {"faults": (Fault("blockage", pump="p1", start_day=3.9, end_day=5.2),)},
    "stormy": {
        "inflow": Inflow(storms=(Storm(start_day=2.8, hours=10, peak=5),)),
        "sensors": Sensors(gaps=((3.9, 5.1),)),
    },
    "by exception": {
        "sensors": Sensors(period_s=10, deadband_m=0.03),
        "faults": (Fault("check_valve_leak", pump="p2", start_day=3),),
    },
    "hour meters": {
        "sensors": Sensors(signals=("level", "run_hours"), period_s=60),
        "faults": (Fault("level_frozen", start_day=3.95, end_day=4.3),),
    },
    **{
        name: {"sensors": replace(TELEMETRY[name], gaps=((1.9, 2.2),)), "faults": (BLOCKED_LATE,)}
        for name in ("events", "floats", "poll15", "daily", "weekdays", "daily_hours", "total_current", "totaliser")
    },
}
each_record = pytest.mark.parametrize("name", SCENARIOS)
IDS_ONLY = twin.Station(id="bare", pumps=(twin.Pump(id="p1"), twin.Pump(id="p2")))
STATIONS = {"drawn": example_station(), "drives": example_station(variable_speed=True), "ids only": IDS_ONLY}
SIGNALS = sorted(twin.signal_units(IDS_ONLY))


@cache
def record(name):
    return replayed(days=6, seed=2, **SCENARIOS[name])


def assert_well_formed(results):
    json.dumps(asdict(results), default=str, allow_nan=False)
    assert unexplained(results) == set()
    assert all(0 <= day.coverage <= 1 for day in results.days)
    assert all(run.end is None or run.end >= run.start for run in results.runs)


@each_record
def test_order_and_repeats_change_nothing(name):
    replay, random, shuffled = record(name), np.random.default_rng(0), {}
    for signal, (time_s, value) in reversed(list(replay.readings.items())):
        rows = random.permutation(np.append(np.arange(time_s.size), random.integers(time_s.size, size=500)))
        shuffled[signal] = (time_s[rows], value[rows])
    assert twin.analyze(replay.station, twin.Readings(shuffled)) == replay.results


@each_record
def test_resuming_from_any_checkpoint_equals_a_replay_from_the_start(name):
    replay = record(name)
    steps = list(twin.replay(replay.station, replay.readings))
    assert [step.day for step in steps] == replay.results.days
    assert sum(step.checkpoint is not None for step in steps) >= 3
    for index, step in enumerate(steps):
        if step.checkpoint:
            assert list(twin.replay(replay.station, replay.readings, after=step.checkpoint)) == steps[index + 1 :]


@each_record
def test_readings_that_arrive_in_batches_give_the_same_steps(name):
    replay, kept = record(name), []
    for end_s in [*START.timestamp() + np.sort(np.random.default_rng(1).uniform(0, 6 * 86400, 8)), np.inf]:
        while kept and kept[-1].checkpoint is None:
            kept.pop()
        after = kept[-1].checkpoint if kept else None
        kept += twin.replay(replay.station, until(replay.readings, end_s), after=after)
    assert kept == list(twin.replay(replay.station, replay.readings))


@each_record
def test_every_unknown_figure_has_a_reason(name):
    assert_well_formed(record(name).results)


@pytest.mark.parametrize("name", ["blocked", "stormy"])
def test_volumes_balance(name):
    replay = record(name)
    for day in replay.results.days:
        assert sum(row.pumped_m3 for row in day.pumps.values()) == pytest.approx(day.pumped_m3, rel=0.002)
        if day.coverage > 0.99:
            true = next(each for each in replay.truth.days if each.date == day.date)
            assert day.inflow_m3 == pytest.approx(true.inflow_m3, rel=0.03)
            assert day.inflow_m3 - day.pumped_m3 - day.spill_m3 == pytest.approx(
                true.stored_m3, abs=0.01 * day.inflow_m3
            )
    by_run_m3 = sum(run.volume_m3 or 0 for run in replay.results.runs)
    assert by_run_m3 == pytest.approx(sum(day.pumped_m3 for day in replay.results.days), rel=0.01)


STATION_FILE = """
id = "example"
design_inflow = "{flow[8]}"
[wet_well]
diameter = "{length[0]}"
stop_level = "{length[1]}"
start_level = "{length[2]}"
[force_main]
length = "{length[3]}"
diameter = "{length[4]}"
static_head = "{length[5]}"
[sewage]
temperature = "{temperature}"
[[pumps]]
id = "p1"
design_flow = "{flow[30]}"
[[pumps]]
id = "p2"
design_flow = "{flow[30]}"
[signals]
level = {{ source = "LT101", unit = "{unit}" }}
"""


def in_units(folder, unit, metres, flow_unit, lps, temperature):
    lengths = [f"{value / metres:.12f} {unit}" for value in (2.4, 0.6, 1.5, 1200, 0.18, 12)]
    flows = {value: f"{value / lps:.12f} {flow_unit}" for value in (8, 30)}
    station = parse_station(STATION_FILE.format(length=lengths, flow=flows, temperature=temperature, unit=unit), unit)
    readings = record("blocked").readings
    time_s, level_m = readings["level"]
    table = np.column_stack([time_s, level_m / metres, readings["p1.current"].value, readings["p2.current"].value])
    path, header = folder / f"{unit}.csv", "time,LT101,p1.current,p2.current"
    np.savetxt(path, table, fmt=["%d", "%.12f", "%.3f", "%.3f"], delimiter=",", header=header, comments="")
    return twin.analyze(station, read_telemetry(station, [path]).readings)


def test_us_units_give_the_same_answer(tmp_path):
    metric = in_units(tmp_path, "m", 1, "L/s", 1, "15 degC")
    us = in_units(tmp_path, "ft", 0.3048, "gpm", 3.785411784 / 60, "59 degF")
    assert named(us) == named(metric) == [("blockage", "p1")]
    assert us.findings[0].raised_at == metric.findings[0].raised_at
    assert len(us.runs) == len(metric.runs)
    for one, other in zip(us.days, metric.days, strict=True):
        for ours, theirs in zip([one, *one.pumps.values()], [other, *other.pumps.values()], strict=True):
            figures = {name: value for name, value in asdict(theirs).items() if isinstance(value, float)}
            assert {name: getattr(ours, name) for name in figures} == pytest.approx(figures, rel=1e-3, abs=0.011)


def odd_records():
    time_s, random = START.timestamp() + np.arange(0, 1.5 * 86400, 60), np.random.default_rng(0)
    apart_s = START.timestamp() + np.array([0, 60, 120, 400 * 86400, 400 * 86400 + 60, 4000 * 86400])
    return {
        "one reading": {"level": (time_s[:1], [1.0])},
        "one reading of each": {name: (time_s[:1], [1.0]) for name in SIGNALS},
        "zeros": {name: (time_s, np.zeros(time_s.size)) for name in SIGNALS},
        "constant": {name: (time_s, np.full(time_s.size, 1.2)) for name in SIGNALS},
        "huge gaps": {name: (apart_s, [1, 0, 2, 0, 3, 1]) for name in SIGNALS},
        "noise": {name: (time_s, random.normal(1, 2, time_s.size)) for name in SIGNALS},
        "float32 limits": {name: (time_s, random.choice([-3.4e38, 0, 1, 3.4e38], time_s.size)) for name in SIGNALS},
    }


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize("name", odd_records())
def test_an_odd_record_gives_well_formed_results(name, station):
    results = twin.analyze(STATIONS[station], twin.Readings(odd_records()[name]))
    assert results.days
    assert_well_formed(results)


def test_no_readings_give_no_results():
    assert twin.analyze(IDS_ONLY, twin.Readings({})) == twin.Results(
        station="bare", runs=[], days=[], findings=[], status=None
    )


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize("signal", ["level", "p1.current", "p2.run_hours"])
def test_one_signal_alone_gives_well_formed_results(signal, station):
    results = twin.analyze(STATIONS[station], twin.Readings({signal: record("blocked").readings[signal]}))
    assert len(results.days) == 6
    assert_well_formed(results)


@settings(max_examples=120)
@given(
    station=st.sampled_from(list(STATIONS)),
    signals=st.lists(st.sampled_from([*SIGNALS, *["level"] * 6]), min_size=1, max_size=6),
    size=st.sampled_from([1, 2, 3, 5, 20, 300]),
    period_s=st.sampled_from([0.01, 1, 60, 900]),
    scale=st.sampled_from([1e-9, 1, 30, 1e9]),
    seed=st.integers(0, 1000),
)
def test_garbage_gives_well_formed_results(station, signals, size, period_s, scale, seed):
    random, readings = np.random.default_rng(seed), {}
    for name in signals:
        time_s = START.timestamp() - period_s * size / 2 + np.cumsum(random.exponential(period_s, size))
        values = [random.normal(1, 1, size), random.integers(0, 2, size), np.cumsum(random.normal(0, 0.1, size))]
        readings[name] = (time_s, scale * values[random.integers(3)])
    assert_well_formed(twin.analyze(STATIONS[station], twin.Readings(readings)))
