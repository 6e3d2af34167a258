import numpy as np
from pytest import approx

from tests.support.flow_histories import DAY_S
from twin._baseline.trend import Trend


def trend_of(flows, days=None):
    trend = Trend()
    for day, flow in zip(days or range(len(flows)), flows, strict=True):
        trend.add(day * DAY_S, flow)
    return trend


def test_there_is_no_line_before_ten_days():
    assert trend_of([100 - day for day in range(9)]).lines() == []


def test_both_lines_pass_through_flows_that_lie_on_one():
    lines = trend_of([100 - day for day in range(10)]).lines()
    assert [(line.flow, line.slope) for line in lines] == [approx((91, -1))] * 2


def test_the_running_sums_give_the_weighted_least_squares_line():
    days, flows = [0, 1, 2, 5, 6, 7, 11, 12, 13, 20], [100, 101, 99, 98, 99, 97, 96, 97, 94, 93]
    before = np.array(days) - 20
    for line, half_life in zip(trend_of(flows, days).lines(), (10, 60), strict=True):
        assert (line.slope, line.flow) == approx(np.polyfit(before, flows, 1, w=np.sqrt(0.5 ** (-before / half_life))))


def test_the_forecast_brackets_the_day_on_which_the_line_arrives():
    trend = trend_of([100 - day for day in range(20)])
    earliest, latest = trend.days_until(71)
    assert 9 < earliest < 10 < latest < 11
    earliest, latest = trend.days_until(86)
    assert -6 < earliest < -5 < latest < -4


def test_a_steady_or_rising_flow_has_no_forecast():
    assert trend_of([100] * 20).days_until(90) is None
    assert trend_of([100 + day for day in range(20)]).days_until(90) is None
