"""Flow from switching times, counters and a totaliser, on a cycle whose answer can be worked by hand.

2 m³ fills in 400 s and is pumped out in 100 s: the inflow is 5 L/s, and the pump gives 20 + 5.
The motor is on for 3 s longer, which the twin allows for running up.
"""

from dataclasses import replace

import numpy as np
import pytest

from twin import Pump, Readings, Station, WetWell, analyze

MIDNIGHT_S = 1_772_668_800.0
WELL = WetWell(area_m2=4.0, stop_level_m=1.0, start_level_m=1.5)
DAILY_M3 = 0.005 * 86_400


def floats(days=2):
    start_s = np.arange(400.0, days * 86_400, 500)
    return {"p1.running": (np.column_stack([start_s - 3, start_s + 100]).ravel(), np.tile([1, 0], start_s.size))}


def counters(every_s, days=2, first_s=7.0):
    time_s = np.arange(first_s, days * 86_400, every_s)
    run_s = 100 * (time_s // 500) + np.maximum(time_s % 500 - 400, 0)
    starts = (time_s + 103) // 500
    return {
        "p1.run_hours": (time_s, np.floor((run_s + 3 * starts) / 36) / 100),
        "p1.starts": (time_s, starts),
        "flow_total": (time_s, np.round(0.025 * run_s, 1)),
    }


def results_of(signals, *left_out, well=WELL, **pump):
    kept = {name: (MIDNIGHT_S + time_s, value) for name, (time_s, value) in signals.items() if name not in left_out}
    return analyze(Station(id="s", pumps=(Pump(id="p1", **pump),), wet_well=well), Readings(kept))


def test_floats_give_the_flow_the_inflow_and_the_cycle():
    day = results_of(floats()).days[1]
    pump = day.pumps["p1"]
    assert (pump.flow_lps, pump.flow_source) == (pytest.approx(25, rel=0.005), "cycles")
    assert pump.flow_low_lps < 25 < pump.flow_high_lps
    assert (day.inflow_m3, day.cycle_min) == pytest.approx((DAILY_M3, 500 / 60), rel=0.01)


def test_occasional_levels_correct_the_set_points_of_the_file():
    time_s = np.arange(7.0, 2 * 86_400, 870)
    level = {"level": (time_s, np.interp(time_s % 500, [0, 400, 500], [1.0, 1.5, 1.0]))}
    misfiled = replace(WELL, start_level_m=1.7)
    assert results_of(floats(), well=misfiled).days[1].pumps["p1"].flow_lps == pytest.approx(35, rel=0.01)
    assert results_of(floats() | level, well=misfiled).days[1].pumps["p1"].flow_lps == pytest.approx(25, rel=0.01)


def test_floats_without_set_points_give_no_flow_and_say_what_is_needed():
    pump = results_of(floats(), well=WetWell(area_m2=4.0)).days[1].pumps["p1"]
    assert (pump.starts, pump.flow_lps) == (172, None)
    assert "stop_level and start_level" in pump.unknown["flow_lps"]


def test_counters_read_each_quarter_hour_give_the_flow():
    results = results_of(counters(900), "flow_total")
    pump = results.days[0].pumps["p1"]
    assert (pump.flow_lps, pump.flow_source) == (pytest.approx(25, rel=0.01), "counters")
    assert pump.starts == pytest.approx(172, abs=1)
    assert all(run.estimated for run in results.runs)


def test_counters_read_daily_give_the_flow_but_not_the_course_of_the_day():
    # The twin allows for a daily pattern, which this steady inflow lacks.
    results = results_of(counters(86_400, days=5, first_s=9 * 3600), "flow_total")
    day = results.days[2]
    assert (day.pumps["p1"].flow_lps, day.inflow_m3) == pytest.approx((25, DAILY_M3), rel=0.06)
    assert (results.runs, day.inflow_peak_lps) == ([], None)
    assert "at least hourly" in day.unknown["inflow_peak_lps"]
    assert "daily pattern" in day.caveats["inflow_m3"]


def test_a_totaliser_needs_no_well():
    pump = results_of(counters(900), well=WetWell()).days[0].pumps["p1"]
    assert (pump.flow_lps, pump.flow_source) == (pytest.approx(25, rel=0.01), "meter")


@pytest.mark.parametrize(
    ("stated", "source", "share"),
    [({"design_flow_m3_s": 0.03}, "design", 1.2), ({"design_flow_m3_s": 0.03, "tested_flow_m3_s": 0.025}, "tested", 1)],
)
def test_hours_alone_give_a_volume_that_is_labelled_and_no_flow(stated, source, share):
    results = results_of(counters(86_400, days=5, first_s=9 * 3600), "flow_total", "p1.starts", **stated)
    day, pump = results.days[2], results.days[2].pumps["p1"]
    assert (pump.pumped_m3, pump.volume_source) == (pytest.approx(share * DAILY_M3, rel=0.03), source)
    assert (pump.flow_lps, pump.starts) == (None, None)
    assert f"the {source} flow" in day.caveats["inflow_m3"]
    assert "p1.starts" in results.status.not_watched["blockage"]


def test_a_poll_that_misses_runs_gives_nothing_and_says_what_would_help():
    time_s = np.arange(7.0, 2 * 86_400, 900)
    level_m = np.interp(time_s % 500, [0, 400, 500], [1.0, 1.5, 1.0])
    results = results_of(
        {"level": (time_s, level_m), "p1.running": (time_s, time_s % 500 > 400)}, design_flow_m3_s=0.025
    )
    day = results.days[0]
    assert (day.inflow_m3, day.pumps["p1"].flow_lps, day.pumps["p1"].starts, results.findings) == (None, None, None, [])
    assert "p1.run_hours and p1.starts" in day.unknown["inflow_m3"]
    assert "no_flow" in results.status.not_watched
