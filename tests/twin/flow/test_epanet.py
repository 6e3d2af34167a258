"""Flow and retention against EPANET, which shares no code with the twin or its simulator."""

import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from epanet import toolkit as en

import twin
from tests.support.replays import START
from twin.simulator import example_station

DAYS = 3
PATTERN = "0.5 0.4 0.35 0.35 0.4 0.6 1 1.5 1.6 1.4 1.3 1.2 1.2 1.1 1 1 1.1 1.3 1.4 1.4 1.2 1 0.9 0.6".split()  # noqa: SIM905
# The example station, but with a weaker p2 than its drawings show. The pumps take the lead for 6 h each.
NETWORK = """
[JUNCTIONS]
sewer 0 -8 daily
header 0 0
outlet 0 0
[RESERVOIRS]
outfall 13.05
[TANKS]
well 0 1.0 0 3.7 2.4 0
[PIPES]
inlet sewer well 1 300 130 0
main header outlet 1200 180 130 6
spout outlet outfall 0.1 300 130 0
[PUMPS]
p1 well header HEAD new
p2 well header HEAD tired
[STATUS]
p1 CLOSED
p2 CLOSED
[CURVES]
new 0 29.5
new 30 22.4
new 45 13.5
tired 0 27.5
tired 30 20.4
tired 45 11.5
[PATTERNS]
daily {pattern}
[CONTROLS]
LINK p1 OPEN IF NODE well ABOVE 1.5
LINK p2 OPEN IF NODE well ABOVE 1.7
LINK p1 CLOSED IF NODE well BELOW 0.6
LINK p2 CLOSED IF NODE well BELOW 0.6
[TIMES]
DURATION {hours}:00
HYDRAULIC TIMESTEP 0:00:10
QUALITY TIMESTEP 0:00:05
PATTERN TIMESTEP 1:00
REPORT TIMESTEP 1:00
[OPTIONS]
UNITS LPS
HEADLOSS H-W
QUALITY AGE
TOLERANCE 0.0001
[END]
"""


@dataclass
class Solution:
    """Each row holds until the next. Ages are of the water that passes the two ends of the main."""

    time_s: np.ndarray
    level_m: np.ndarray
    flow_lps: np.ndarray
    header_age_h: np.ndarray
    outlet_age_h: np.ndarray

    def seconds_on(self, day):
        return np.diff(np.clip(self.time_s, day * 86400, (day + 1) * 86400), append=(day + 1) * 86400)


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    folder = tmp_path_factory.mktemp("epanet")
    (folder / "station.inp").write_text(NETWORK.format(pattern=" ".join(PATTERN), hours=24 * DAYS))
    project = en.createproject()
    en.open(project, str(folder / "station.inp"), str(folder / "station.rpt"), "")
    well, header, outlet = (en.getnodeindex(project, name) for name in ("well", "header", "outlet"))
    pumps = [en.getlinkindex(project, name) for name in ("p1", "p2")]
    en.openH(project)
    en.initH(project, en.NOSAVE)
    en.openQ(project)
    en.initQ(project, en.NOSAVE)
    rows, step_s = [], 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while step_s:
            time_s = en.runH(project)
            en.runQ(project)
            level_m = en.getnodevalue(project, well, en.HEAD)
            flows = [en.getlinkvalue(project, pump, en.FLOW) for pump in pumps]
            lead = time_s // (6 * 3600) % 2
            for index, pump in enumerate(pumps):
                en.setcontrol(project, index + 1, en.HILEVEL, pump, 1, well, 1.5 if index == lead else 1.7)
            step_s = en.nextH(project)
            en.nextQ(project)
            ages = [en.getnodevalue(project, node, en.QUALITY) for node in (header, outlet)]
            rows.append((time_s, level_m, *flows, *ages))
    en.close(project)
    en.deleteproject(project)
    time_s, level_m, p1, p2, header_age_h, outlet_age_h = np.array(rows).T
    return Solution(time_s, level_m, np.array([p1, p2]), header_age_h, outlet_age_h)


@pytest.fixture(scope="module", params=[10, 60], ids="every {} s".format)
def results(request, solution):
    time_s = np.arange(3.0, DAYS * 86400, request.param)
    row = solution.time_s.searchsorted(time_s, side="right") - 1
    level_m = np.interp(time_s, solution.time_s, solution.level_m)
    noise_m = np.random.default_rng(1).normal(0, 0.003, time_s.size)
    signals = {"level": level_m + noise_m} | {f"p{n + 1}.running": solution.flow_lps[n, row] > 1 for n in (0, 1)}
    readings = twin.Readings({name: (START.timestamp() + time_s, value) for name, value in signals.items()})
    return twin.analyze(example_station(), readings)


@pytest.mark.parametrize("day", range(DAYS))
def test_each_pumps_flow_is_within_one_percent(solution, results, day):
    for flow_lps, row in zip(solution.flow_lps, results.days[day].pumps.values(), strict=True):
        true_lps = np.average(flow_lps, weights=solution.seconds_on(day) * (flow_lps > 1))
        assert row.flow_lps == pytest.approx(true_lps, rel=0.01)


def test_the_inflow_is_within_one_percent(results):
    true_m3 = 8 * 3.6 * sum(map(float, PATTERN))
    assert [day.inflow_m3 for day in results.days] == pytest.approx([true_m3] * DAYS, rel=0.01)


@pytest.mark.parametrize("day", range(1, DAYS))
def test_retention_is_within_three_percent_of_the_water_age(solution, results, day):
    """EPANET's age includes the time in the well, so each parcel's age on entering the main is taken off."""
    flow_lps = np.where(solution.flow_lps > 1, solution.flow_lps, 0).sum(axis=0)
    moving = flow_lps > 0
    pumped_m3 = np.cumsum(flow_lps * np.diff(solution.time_s, append=solution.time_s[-1]))[moving] / 1000
    entering_h = np.interp(pumped_m3 - np.pi * 0.09**2 * 1200, pumped_m3, solution.header_age_h[moving])
    in_main_h = solution.outlet_age_h[moving] - entering_h
    volume = (flow_lps * solution.seconds_on(day))[moving]
    assert results.days[day].retention_mean_h == pytest.approx(np.average(in_main_h, weights=volume), rel=0.03)
    assert results.days[day].retention_max_h == pytest.approx(in_main_h[volume > 0].max(), rel=0.03)
