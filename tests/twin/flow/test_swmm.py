"""A sewer that fills and drains with a lag, as SWMM solves it, with its inlet between the set points."""

import numpy as np
import pytest

import twin
from tests.support.swmm import drawn_station, solve

pytestmark = pytest.mark.slow

DAYS, INLET_M, PUMP_LPS = 4, 1.05, 25


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("swmm"), days=DAYS, inlet_m=INLET_M, pump_lps=PUMP_LPS)


@pytest.mark.parametrize(("period_s", "stated_m"), [(10, INLET_M), (30, INLET_M), (60, INLET_M), (30, None)])
def test_flow_and_inflow_are_right_and_nothing_is_wrong(solution, period_s, stated_m):
    results = twin.analyze(drawn_station(stated_m), solution.readings(period_s))
    for row in (row for day in results.days for row in day.pumps.values()):
        assert row.flow_lps == pytest.approx(PUMP_LPS, rel=0.02)
        assert row.flow_low_lps <= PUMP_LPS <= row.flow_high_lps
    pumped_m3 = sum(solution.pumped_m3(day) for day in range(DAYS))
    assert sum(day.pumped_m3 for day in results.days) == pytest.approx(pumped_m3, rel=0.025)
    assert np.median([day.inflow_m3 for day in results.days[1:]]) == pytest.approx(solution.inflow_m3_day, rel=0.025)
    assert {finding.kind for finding in results.findings} <= {"long_detention"}


def test_a_sewer_that_drains_long_after_the_stop_is_no_leak(tmp_path):
    solution = solve(tmp_path, days=DAYS, inlet_m=1.0, bore_m=0.5, slope=0.001, inflow_lps=3, pump_lps=PUMP_LPS)
    results = twin.analyze(drawn_station(1.0), solution.readings(10))
    rows = [row for day in results.days[1:] for row in day.pumps.values()]
    assert np.median([row.flow_lps for row in rows]) == pytest.approx(PUMP_LPS, rel=0.03)
    assert all(row.flow_low_lps <= PUMP_LPS <= row.flow_high_lps for row in rows)
    assert {finding.kind for finding in results.findings} <= {"long_detention"}
