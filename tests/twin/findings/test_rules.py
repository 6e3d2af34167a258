"""The rules that need only flow histories or a day's figures, on tiny series."""

import datetime as dt
from types import SimpleNamespace

import pytest

from tests.support.flow_histories import DAY_S, HOUR_S, add_day, history_of, then_runs
from twin import Day, PumpDay
from twin._findings.context import ClosedDay, Streaks, Today
from twin._findings.finding_log import FindingLog
from twin._findings.flow.blockage import clear_blockage, judge_loss
from twin._findings.flow.burst import judge_gain
from twin._findings.flow.leak import Backflow, Fill
from twin._findings.flow.no_flow import check_no_flow
from twin._findings.flow.step_test import find_step
from twin._findings.flow.wear import check_wear
from twin._findings.motor.rotation import PumpDuty, Wait, _is_overdue
from twin._findings.motor.run_time import BalanceMemory, check_balance
from twin._findings.planning.against_design import check_detention, check_velocity
from twin._findings.planning.inflow import InflowMemory, check_infiltration
from twin.kinds import Kind, sentence
from twin.simulator import example_station


@pytest.fixture
def today():
    models = [SimpleNamespace(design_flow_m3_s=0.03)] * 2
    traced = SimpleNamespace(cycles=None, volumes=None, switching=SimpleNamespace(starts_known=True, by_rounds=False))
    return Today(station=example_station(), models=models, seen=traced, flows=None, log=FindingLog([]))


def open_now(today):
    return [(each.kind, each.pump, each.observed, each.expected) for each in today.log.open]


def closed(today, number, **figures):
    day = Day(date=dt.date(1970, 1, 1) + dt.timedelta(days=number), **{"coverage": 1.0, **figures})
    return ClosedDay(today=today, day=day, inflow=None, at_s=(number + 1) * DAY_S)


def stepped(p1_lps, p2_lps):
    """Two pumps that gave 30 L/s for three days, and then make four runs each. Returns them and p1's step."""
    pumps = {"p1": then_runs(history_of(30, 30, 30), [p1_lps] * 4)}
    pumps["p2"] = then_runs(history_of(30, 30, 30), [p2_lps] * 4, after_s=HOUR_S / 2)
    return pumps, find_step(pumps["p1"], pumps["p1"].usual)


@pytest.mark.parametrize(
    ("p1_lps", "p2_lps", "found"),
    [(21, 30, [("blockage", "p1", 21, 30)]), (21, 22, [("force_main_restriction", None, 21, 30)]), (27, 30, [])],
)
def test_a_sudden_loss_is_one_pumps_or_the_mains(today, p1_lps, p2_lps, found):
    judge_loss(today, "p1", *stepped(p1_lps, p2_lps))
    assert open_now(today) == found


def test_a_blockage_reads_in_both_systems_and_clears_after_three_sound_runs(today):
    pumps, step = stepped(21, 30)
    judge_loss(today, "p1", pumps, step)
    assert today.log.open[0].message.startswith("p1 delivers 21 L/s, 30% under its usual 30 L/s, since ")
    assert sentence(today.log.open[0], "us").startswith("p1 delivers 333 gpm, 30% under its usual 476 gpm, since ")
    still_open = []
    for hour in (4, 5, 6):
        clear_blockage(today, "p1", then_runs(pumps["p1"], [29], after_s=hour * HOUR_S), step.usual)
        still_open.append(len(today.log.open))
    assert still_open == [1, 1, 0]


@pytest.mark.parametrize(
    ("p2_lps", "serviced", "found"),
    [(36, False, [("force_main_burst", None, 36, 30)]), (30, False, []), (36, True, [])],
)
def test_a_gain_is_a_burst_if_every_pump_has_it_and_nobody_has_been_at_work(today, p2_lps, serviced, found):
    judge_gain(today, "p1", *stepped(36, p2_lps), serviced=serviced)
    assert open_now(today) == found


@pytest.mark.parametrize(("flows_lps", "load", "found"), [([0], 10, 0), ([0, 0], 10, 1), ([0], 7, 1), ([9, 9], 7, 0)])
def test_no_flow_takes_two_empty_runs_or_one_with_an_unloaded_motor(today, flows_lps, load, found):
    check_no_flow(today, "p1", then_runs(history_of(30, load=10), flows_lps, load=load), 0.03)
    assert open_now(today) == [("no_flow", "p1", 0, 30)] * found


@pytest.mark.parametrize(
    ("p1_lps", "p2_lps", "found"),
    [
        (27, 30, [("capacity_loss", "p1", 27, 30)]),
        (27, 28.5, [("force_main_restriction", None, 27, 30)]),
        (27.9, 30, []),
    ],
)
def test_a_slow_loss_is_one_pumps_or_the_mains(today, p1_lps, p2_lps, found):
    pumps = {"p1": history_of(30, 30, 30, 28.5), "p2": history_of(30, 30, 30, 30, p2_lps)}
    check_wear(today, "p1", pumps, add_day(pumps["p1"], 4, p1_lps))
    assert open_now(today) == found


@pytest.mark.parametrize(
    ("count", "excess", "shape", "proven"),
    [(12, 4, 0, (4, 0)), (11, 4, 0, None), (39, 3, 0, None), (40, 2, 0, (2, 28)), (40, 2, 1.5, None)],
)
def test_a_dozen_fills_prove_a_large_leak_and_forty_a_small_one(count, excess, shape, proven):
    assert Backflow(fills=[Fill(at_s, excess, shape) for at_s in range(count)]).proven(least=1) == proven


@pytest.mark.parametrize(
    ("wait", "led", "missed", "stood_h", "overdue"),
    [
        (Wait(1, HOUR_S, 0), 30, 3, 5, False),
        (Wait(1, HOUR_S, 0), 30, 4, 5, True),
        (Wait(1, HOUR_S, 0), 50, 3, 5, True),
        (Wait(40, DAY_S, 0), 50, 60, 28, False),
        (Wait(40, DAY_S, 0), 50, 60, 29, True),
    ],
)
def test_a_pump_is_overdue_by_starts_or_by_the_clock(wait, led, missed, stood_h, overdue):
    duty = PumpDuty(first_s=0, last_s=DAY_S, led=led, missed=missed, waits=[wait] * 3)
    assert _is_overdue(duty, DAY_S + stood_h * HOUR_S) is overdue


@pytest.mark.parametrize(("leads", "found"), [((30, 10), [("run_time_imbalance", None, 66.667, 20)]), ((20, 20), [])])
def test_unequal_hours_are_an_imbalance_only_if_the_leads_are_unequal_too(today, leads, found):
    memory, pumps = BalanceMemory(), {"p1": PumpDay(run_hours=3), "p2": PumpDay(run_hours=1)}
    for number in range(14):
        assert open_now(today) == []
        check_balance(closed(today, number, pumps=pumps), memory, dict(zip(pumps, leads, strict=True)))
    assert open_now(today) == found


def test_detention_takes_three_days_to_be_raised_and_three_well_under_the_limit_to_clear(today):
    streaks, is_open = Streaks(), []
    for number, minutes in enumerate([31, 31, 31, 28, 28, 28, 26, 26, 26]):
        check_detention(closed(today, number, detention_min=minutes), streaks)
        is_open.append(len(today.log.open))
    assert is_open == [0, 0, 1, 1, 1, 1, 1, 1, 0]
    assert today.log.cleared[0].raised_at.timestamp() == 3 * DAY_S


def test_a_part_of_a_day_or_a_faulty_sensor_says_nothing_of_velocity(today):
    streaks = Streaks()
    for number, coverage in enumerate([1.0, 0.89, 0.9, 1.0]):
        assert open_now(today) == []
        check_velocity(closed(today, number, coverage=coverage, velocity_max_m_s=0.5), streaks)
    today.log.report(Kind.LEVEL_SENSOR_FAULT, None, "warning", 0.0, "", (None, None, None))
    check_velocity(closed(today, 4, velocity_max_m_s=0.1), streaks)
    assert open_now(today)[0] == ("low_velocity", None, 0.5, 0.6)


@pytest.mark.parametrize(
    ("last_days", "figures"),
    [([(2, 1600)], [(1600, 500)]), ([(2, 1400)], []), ([(4, 600)] * 4, [(4, 2)]), ([(4, 600)] * 3, [])],
)
def test_infiltration_is_a_wet_day_or_most_of_a_week_of_wet_nights(today, last_days, figures):
    memory = InflowMemory()
    for number, (night_lps, volume_m3) in enumerate([(2, 500)] * 8 + last_days):
        check_infiltration(closed(today, number, inflow_min_lps=night_lps, inflow_m3=volume_m3), memory)
    assert open_now(today) == [("infiltration", None, *each) for each in figures]
