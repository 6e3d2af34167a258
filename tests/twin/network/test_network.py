"""Age through a branched network against EPANET, and the mixing of sulfide on days made by hand."""

import datetime as dt
import warnings
from dataclasses import replace

import numpy as np
import pytest
from epanet import toolkit as en

import twin
from tests.support.replays import START, on_day
from twin import Day, MainSection, Pump, Sewage, Station, SulfideFit
from twin.network import NetworkError, rank_mains
from twin.simulator import example_station

DAYS = 4
NETWORK = """
[JUNCTIONS]
sewer-a 0 -4 daily
sewer-b 0 -2 daily
sewer-c 0 -3 daily
header-a 0 0
header-b 0 0
header-c 0 0
outlet-a 0 0
outlet-b 0 0
outlet-c 0 0
reducer 0 0
[RESERVOIRS]
outfall 25
[TANKS]
a 0 1.0 0 3.7 2.4 0
b 0 1.2 0 3.7 2.4 0
c 12 0.8 0 5 3.5 0
[PIPES]
in-a sewer-a a 1 300 130 0
in-b sewer-b b 1 300 130 0
in-c sewer-c c 1 300 130 0
main-a header-a outlet-a 1200 180 130 0
main-b header-b outlet-b 2000 150 130 0
narrow header-c reducer 300 180 130 0
wide reducer outlet-c 1500 250 130 0
spout-a outlet-a c 0.1 300 130 0
spout-b outlet-b c 0.1 300 130 0
spout-c outlet-c outfall 0.1 300 130 0
[PUMPS]
pump-a a header-a HEAD new
pump-b b header-b HEAD new
pump-c c header-c HEAD new
[STATUS]
pump-a CLOSED
pump-b CLOSED
pump-c CLOSED
[CURVES]
new 0 29.5
new 30 22.4
new 45 13.5
[PATTERNS]
daily 0.5 0.4 0.35 0.35 0.4 0.6 1 1.5 1.6 1.4 1.3 1.2 1.2 1.1 1 1 1.1 1.3 1.4 1.4 1.2 1 0.9 0.6
[CONTROLS]
{controls}
[TIMES]
DURATION {hours}:00
HYDRAULIC TIMESTEP 0:00:10
QUALITY TIMESTEP 0:00:05
PATTERN TIMESTEP 1:00
[OPTIONS]
UNITS LPS
HEADLOSS H-W
QUALITY AGE
TOLERANCE 0.001
[END]
"""
BORES = (MainSection(length_m=300.0, diameter_m=0.18), MainSection(length_m=1500.0, diameter_m=0.25))
DRAWN = {
    name: replace(example_station(pump_count=1, **drawn), id=name)
    for name, drawn in {
        "a": {"discharges_to": "c"},
        "b": {"discharges_to": "c", "length_m": 2000.0, "diameter_m": 0.15},
        "c": {"sections": BORES, "area_m2": np.pi * 1.75**2, "inlet_level_m": None},
    }.items()
}


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    """Times, and for each station its level, its flow and the age at its outlet."""
    folder = tmp_path_factory.mktemp("epanet")
    rules = (f"LINK pump-{n} OPEN IF NODE {n} ABOVE 1.5\nLINK pump-{n} CLOSED IF NODE {n} BELOW 0.6" for n in DRAWN)
    (folder / "net.inp").write_text(NETWORK.format(controls="\n".join(rules), hours=24 * DAYS))
    project = en.createproject()
    en.open(project, str(folder / "net.inp"), str(folder / "net.rpt"), "")
    wells, outlets = ([en.getnodeindex(project, prefix + name) for name in DRAWN] for prefix in ("", "outlet-"))
    pumps = [en.getlinkindex(project, f"pump-{name}") for name in DRAWN]
    en.openH(project)
    en.initH(project, en.NOSAVE)
    en.openQ(project)
    en.initQ(project, en.NOSAVE)
    times_s, rows, step_s = [], [], 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while step_s:
            times_s.append(en.runH(project))
            en.runQ(project)
            levels = [en.getnodevalue(project, well, en.PRESSURE) for well in wells]
            flows = [en.getlinkvalue(project, pump, en.FLOW) for pump in pumps]
            step_s = en.nextH(project)
            en.nextQ(project)
            rows.append((levels, flows, [en.getnodevalue(project, node, en.QUALITY) for node in outlets]))
    en.close(project)
    en.deleteproject(project)
    return np.array(times_s), dict(zip(DRAWN, np.array(rows).T, strict=True))


@pytest.fixture(scope="module")
def traced(solution):
    solved_s, stations = solution
    time_s, days = np.arange(3.0, DAYS * 86400, 15), {}
    for name, columns in stations.items():
        level_m, flow_lps, _ = columns
        noise_m = np.random.default_rng(1).normal(0, 0.003, time_s.size)
        signals = {
            "level": np.interp(time_s, solved_s, level_m) + noise_m,
            "p1.running": flow_lps[solved_s.searchsorted(time_s, side="right") - 1] > 1,
        }
        readings = twin.Readings({signal: (START.timestamp() + time_s, value) for signal, value in signals.items()})
        days[name] = twin.analyze(DRAWN[name], readings).days
    return {main.station: main for main in rank_mains(DRAWN, days, first=dict.fromkeys(DRAWN, on_day(2).date()))}


@pytest.mark.parametrize("name", DRAWN)
def test_age_in_a_branched_network_is_within_three_percent_of_epanet(solution, traced, name):
    time_s, (_, flow_lps, age_h) = solution[0], solution[1][name]
    volume = np.where((flow_lps > 1) & (time_s >= 2 * 86400), flow_lps, 0) * np.diff(time_s, append=time_s[-1])
    hour = (time_s // 3600).astype(int)
    worst_h = (np.bincount(hour, volume * age_h) / np.maximum(np.bincount(hour, volume), 1e-9)).max()
    print(name, traced[name].age_mean_h, np.average(age_h, weights=volume), traced[name].age_worst_hour_h, worst_h)
    assert traced[name].age_mean_h == pytest.approx(np.average(age_h, weights=volume), rel=0.03)
    assert traced[name].age_worst_hour_h == pytest.approx(worst_h, rel=0.03)


def station(name, below=None, **more):
    return Station(id=name, pumps=(Pump(id="p1"),), discharges_to=below, **more)


def steady(m3_per_h, age_h, mg_l, dates=(1, 2), **more):
    hourly = {"inflow_lps": m3_per_h / 3.6, "outflow_m3": m3_per_h, "retention_h": age_h, "sulfide_mg_l": mg_l}
    figures = {f"hourly_{name}": [value] * 24 for name, value in hourly.items()} | more
    spread = {"sulfide_mg_l": mg_l, "sulfide_low_mg_l": mg_l / 2, "sulfide_high_mg_l": mg_l * 2}
    return [Day(date=dt.date(2026, 6, date), coverage=1.0, **spread, **figures) for date in dates]


def ranked(stations, **days):
    return {main.station: main for main in rank_mains({each.id: each for each in stations}, days)}


FORK = [station("a", "c"), station("b", "c"), station("c")]


def test_sulfide_and_age_mix_by_volume_and_mains_rank_by_load():
    mains = ranked(FORK, a=steady(10, 4, 6), b=steady(30, 2, 1), c=steady(100, 1, 0.5))
    assert list(mains) == ["c", "a", "b"]
    c = mains["c"]
    assert (c.fed_by, c.not_followed, c.hours) == (["a", "b"], [], 48)
    assert (c.age_mean_h, c.sulfide_carried_mg_l, c.sulfide_mg_l) == (2.0, 0.9, 1.4)
    assert (c.sulfide_low_mg_l, c.sulfide_high_mg_l, c.load_kg_per_day, c.formed_kg_per_day) == (0.7, 2.8, 3.36, 1.2)


def test_a_chain_cannot_make_more_sulfide_than_there_is_sulfate():
    chain = [station("a", "c"), station("c", sewage=Sewage(sulfate_mg_l=30.0))]
    assert ranked(chain, a=steady(10, 4, 8), c=steady(10, 4, 8))["c"].sulfide_mg_l == pytest.approx(10.01, abs=0.01)


def test_a_sampled_outlet_does_not_count_what_came_from_upstream_twice():
    factors = {"factor": 2.0, "factor_low": 1.0, "factor_high": 4.0, "scatter_pct": 10.0}
    fit = SulfideFit(signal="sulfide", sampled_days=5, last_sampled=dt.date(2026, 6, 1), **factors)
    c = ranked(FORK, a=steady(10, 4, 4), c=steady(20, 1, 3, sulfide_fit=fit))["c"]
    assert (c.sulfide_mg_l, c.formed_kg_per_day) == (3.0, 0.48)


def test_a_silent_feeder_counts_as_fresh_and_is_named_all_the_way_down():
    stations = [*FORK[:2], station("c", "d"), station("d")]
    mains = ranked(stations, a=steady(10, 4, 6, dates=(1,)), c=steady(100, 1, 1), d=steady(100, 1, 1))
    assert mains["c"].age_mean_h == 1.2
    assert mains["c"].not_followed == mains["d"].not_followed == ["a", "b"]
    assert list(mains)[-1] == "b"
    assert (mains["b"].sulfide_mg_l, mains["b"].unknown["sulfide_mg_l"]) == (None, "no readings in this range")


def test_hours_are_matched_across_time_zones():
    burst = steady(10, 1, 1, hourly_sulfide_mg_l=[5.0 * (hour == 3) for hour in range(24)])
    mains = ranked([station("a", "c"), station("c", timezone="Europe/Berlin")], a=burst, c=steady(10, 1, 1))
    assert (mains["a"].worst_hour, mains["c"].worst_hour) == (3, 5)


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        ([station("a", "b"), station("b", "c"), station("c", "a"), station("d", "a")], "a -> b -> c -> a is a loop"),
        (
            [station("a", "rivr"), station("river")],
            "a: discharges_to: there is no station 'rivr'. Did you mean 'river'",
        ),
    ],
)
def test_bad_links_are_refused_by_name(stations, message):
    with pytest.raises(NetworkError, match=message):
        ranked(stations)
