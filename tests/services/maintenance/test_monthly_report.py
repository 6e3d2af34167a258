import csv
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from services.maintenance import spreadsheet_text
from tests.support.planning import day, station, steps
from tests.support.results import at, recompute

pytestmark = pytest.mark.slow

NAME = '=HYPERLINK("x");@SUM(1) <b>Été</b>'
NO_POWER = {"energy_kwh": None, "unknown": {"energy_kwh": "needs p1.power"}}


@pytest.fixture
def march(store, world):
    """Mill reports from February to April. Brook reports for ten days and a half, and spills on the last."""
    world.now = at(24 * 40)
    world.stations = {"mill": station(name=NAME, energy_price_per_kwh=0.25), "brook": station("brook")}
    world.stations["new"] = station("new")
    wet = {"pumped_m3": 600.0, "sulfide_mg_l": 0.0, "spill_min": 30.0, "spill_m3": 12.0, "energy_kwh": None}
    recompute(store, steps([day(n, **wet if n == 3 else {}) for n in range(-3, 35)]))
    last = day(10, coverage=0.5, spill_min=5.0, spill_m3=None, **NO_POWER)
    recompute(store, steps([*(day(n, **NO_POWER) for n in range(10)), last]), "brook")


def pick(row, *names):
    return tuple(row[name] for name in names)


def test_a_station_and_its_pumps_add_up(march, rows):
    mill, p1, _ = rows("reports/monthly", station="mill")
    assert pick(mill, "month", "complete", "coverage", "pumped_m3") == ("2026-03", True, 1, 6600)
    assert pick(mill, "run_hours", "starts", "spill_days", "spill_min", "spill_m3") == (310, 2480, 1, 30, 12)
    assert pick(mill, "energy_kwh", "energy_coverage", "kwh_per_m3", "energy_cost") == (1240, 0.968, 0.2, 310)
    assert mill["sulfide_mg_l"] == round(6000 / 6600, 2)
    assert mill["why_unknown"] == "h2s_max_ppm: needs h2s readings"
    assert pick(p1, "pump", "run_hours", "starts", "pumped_m3") == ("p1", 155, 1240, 3100)


def test_the_fleet_gives_what_is_known_and_why_the_rest_is_not(march, rows):
    report = fleet, brook, mill, new = rows("reports/monthly", month="2026-03")
    assert mill == rows("reports/monthly", station="mill")[0]
    assert pick(brook, "coverage", "energy_kwh", "spill_min", "spill_m3") == (round(10.5 / 31, 3), None, 5, None)
    assert "needs p1.power" in brook["why_unknown"]
    assert pick(new, "coverage", "pumped_m3", "spill_min") == (0, None, None)
    assert pick(fleet, "pumped_m3", "spill_min", "spill_m3", "energy_cost") == (8800, 35, None, 310)
    assert pick(fleet, "coverage", "energy_coverage") == (round(41.5 / 93, 3), round(30 / 93, 3))
    for row in [*report, *rows("reports/monthly", station="brook")]:
        unknown = {name for name, value in row.items() if value is None} - {"station", "station_name", "pump"}
        assert unknown <= set(re.findall(r"\w+", row["why_unknown"]))
        assert "entry-safety" in row["gas_note"]


def test_a_month_under_way_is_covered_as_far_as_it_has_come(march, rows, api):
    april = rows("reports/monthly", station="mill", month="2026-04")[0]
    assert pick(april, "complete", "coverage") == (False, round(4 / 9, 3))
    assert "MONTH NOT ENDED" in api.get("/reports/monthly.html?month=2026-04").text
    assert rows("reports/monthly", month="2999-12")[0]["coverage"] == 0
    assert "like 2026-03" in api.get("/api/v1/reports/monthly?month=2026-13").json()["detail"]


def test_an_empty_fleet_has_a_report(rows, api):
    assert [row["scope"] for row in rows("reports/monthly")] == ["fleet"]
    assert "Not known" in api.get("/reports/monthly.html").text


def test_names_and_notes_stay_text_on_the_page(march, api):
    entry = {"kind": "cleared", "pump": "p1", "at": at(100).isoformat(), "note": "<i>Rags</i>"}
    api.post("/api/v1/stations/mill/service-events", json=entry).raise_for_status()
    fleet, mill = (api.get(f"/reports/monthly.html{query}").text for query in ("", "?station=mill"))
    for page in (fleet, mill):
        assert "&lt;b&gt;Été" in page
        assert "<b>Été" not in page
        assert "6,600" in page
        assert "entry-safety" in page
    assert "&lt;i&gt;Rags" in mill
    assert re.search(r"<b>brook.</b>\s+Energy[^<]*: needs p1.power.", fleet)
    assert re.search(r"<b>new.</b>\s+Every figure: no readings in this month.", fleet)


def test_the_csv_holds_the_rows_and_no_formula(march, api, rows):
    reply = api.get("/reports/monthly.csv")
    assert "wetwell-fleet-2026-03.csv" in reply.headers["Content-Disposition"]
    _, brook, mill, _ = csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig")))
    assert list(mill) == list(rows("reports/monthly")[0])
    assert mill["station_name"] == """'=HYPERLINK("x");'@SUM(1) <b>Été</b>"""
    assert (mill["pumped_m3"], brook["energy_kwh"]) == ("6600.0", "")


def test_the_page_and_the_csv_come_in_us_units(march, api):
    text = api.get("/reports/monthly.csv?units=us").content.decode("utf-8-sig")
    _, brook, mill, _ = csv.DictReader(io.StringIO(text))
    figures = [float(mill[name]) for name in ("pumped_gal", "kwh_per_kgal", "sulfide_load_lb")]
    assert figures == pytest.approx([6600 * 264.172, 0.2 * 3.78541, 6.2 * 2.20462], rel=1e-3)
    assert "spill_gal" in brook["why_unknown"]
    assert "_m3" not in text
    for query in ("", "&station=mill"):
        page = api.get(f"/reports/monthly.html?units=us{query}").text
        assert "1,743,536" in page
        assert not re.search(r"m³|\bkg\b|6,600", page)
    assert "?month=2026-03&amp;station=mill&amp;units=si" in page
    assert api.get("/reports/monthly.csv?units=imperial").status_code == 422


def test_the_waste_of_a_leaking_station_is_not_given_as_none(store, world, rows):
    world.now, world.stations = at(24 * 40), {"mill": station()}
    leak = {"wasted_kwh": None, "unknown": {"wasted_kwh": "a check valve leaks, which distorts the measured flow"}}
    recompute(store, steps([day(n, p1=leak if n > 3 else None) for n in range(8)]))
    _, mill = rows("reports/monthly")
    assert mill["wasted_kwh"] is None
    assert "wasted_kwh, wasted_cost: a check valve leaks" in mill["why_unknown"]


@given(st.text('=+-@\N{FULLWIDTH EQUALS SIGN}a1 ,;"\t\r\n'))
def test_no_way_of_splitting_a_text_gives_a_formula(text):
    safe = spreadsheet_text(text)
    assert safe.replace("'", "") == text
    for cell in re.split("[,;\t\r\n]", safe):
        assert not cell.lstrip(' "').startswith(("=", "+", "-", "@", "\N{FULLWIDTH EQUALS SIGN}"))
