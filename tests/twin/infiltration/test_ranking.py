import datetime as dt

import numpy as np
import pytest

from tests.support.catchments import DRY_M3, daily_rain_mm, dry_inflow_m3, rain_inflow_m3
from twin import Pump, Station
from twin.infiltration import rank_catchments

FIRST, DAYS = dt.date(2026, 1, 1), 240
RAIN = daily_rain_mm(DAYS)


def rows(real, modelled=None, seed=1, sent=0.0, rain=RAIN):
    """The model may be wrong about the volume for each mm."""
    inflow = dry_inflow_m3(DAYS, seed) + rain_inflow_m3(rain, real) + sent
    from_rain = rain_inflow_m3(rain, real if modelled is None else modelled)
    columns = FIRST.toordinal() + np.arange(DAYS), np.ones(DAYS), inflow, inflow, inflow / 300, inflow / 40
    return np.column_stack((*columns, rain, from_rain))


def ranked(days, links=None, **options):
    stations = {id: Station(id=id, pumps=(Pump(id="p1"),), discharges_to=(links or {}).get(id)) for id in days}
    return rank_catchments(stations, days.get, **options)


def holds(estimate, value):
    return estimate.low <= value <= estimate.high


def test_the_order_follows_the_measured_inflow_and_noise_is_no_response():
    found = ranked({"tight": rows(0.0, 2.0), "leaky": rows(8.0, 5.0), "damp": rows(0.5), "new": []})
    assert [(each.station, each.rank, each.response) for each in found] == [
        ("leaky", 1, "clear"),
        ("damp", 2, "slight"),
        ("tight", None, "none"),
        ("new", None, None),
    ]
    leaky = found[0]
    assert holds(leaky.m3_per_mm, 8.0)
    assert leaky.pct_of_dry_per_mm.value == pytest.approx(800 / DRY_M3, rel=0.05)
    assert leaky.night_min_lps.value == pytest.approx(DRY_M3 / 300, rel=0.05)
    assert leaky.wet_peak_ratio.value == pytest.approx(leaky.wet_day_ratio.value * 86.4 / 40, rel=0.01)


def test_nine_ranges_in_ten_hold_the_truth():
    found = ranked({str(seed): rows(2.0, 3.0, seed) for seed in range(60)})
    assert sum(holds(each.m3_per_mm, 2.0) for each in found) >= 51
    assert all(each.m3_per_mm.high < 3.0 for each in found)


def test_a_station_is_not_blamed_for_what_comes_from_upstream():
    upper = rows(8.0)
    days = {"upper": upper, "lower": rows(1.0, 9.0, 2, sent=upper[:, 3])}
    _, lower = ranked(days, {"upper": "lower"})
    assert (lower.station, lower.upstream) == ("lower", ["upper"])
    assert holds(lower.m3_per_mm, 1.0)
    assert lower.dry_m3_per_day.value == pytest.approx(DRY_M3, rel=0.03)
    lower, _ = ranked(days | {"upper": upper[:10]}, {"upper": "lower"})
    assert holds(lower.m3_per_mm, 9.0)
    assert "includes what upper sends" in lower.caveats[0]


def test_a_repair_shows_before_the_model_has_learned_it():
    days = {"mended": rows(np.where(np.arange(DAYS) < 120, 8.0, 3.0), 8.0), "same": rows(8.0), "late": rows(8.0)}
    dates = {id: FIRST + dt.timedelta(days=230 if id == "late" else 120) for id in days}
    repairs = {each.station: each.repair for each in ranked(days, repaired=dates)}
    assert {id: each.verdict for id, each in repairs.items()} == {"mended": "less", "same": "unclear", "late": None}
    assert holds(repairs["mended"].change_m3_per_mm, -5.0)
    assert "too little rain" in repairs["late"].unknown["after_m3_per_mm"]


def test_a_dry_season_says_nothing_of_rain():
    (found,) = ranked({"mill": rows(8.0, rain=RAIN * (np.arange(DAYS) < 10))})
    assert (found.rank, found.m3_per_mm) == (None, None)
    assert "too little rain" in found.unknown["m3_per_mm"]
    assert found.night_min_lps
