import datetime as dt

import pytest

from tests.support.planning import day, station, steps
from tests.support.results import at, finding, recompute

pytestmark = pytest.mark.slow


@pytest.fixture
def given(store, world):
    """A station with twenty closed days, up to 20 March. Today is the 21st."""

    def add(described, *findings, each=None, p1=None, days=range(21)):
        world.stations[described.id] = described
        recompute(store, steps([day(n, p1, **each or {}) for n in days], findings), described.id)

    return add


def slow(kind, pump=None, raised_day=18, **more):
    return finding(24 * raised_day, kind=kind, pump=pump, severity="info", **more)


def overhaul(first, last, **more):
    return {"overhaul_earliest": dt.date(2026, *first), "overhaul_latest": dt.date(2026, *last)} | more


def log(api, kind, hours, pump="p1"):
    body = {"kind": kind, "pump": pump, "at": at(hours).isoformat()}
    return api.post("/api/v1/stations/mill/service-events", json=body).raise_for_status().json()


def test_the_list_is_ranked_and_holds_nothing_that_is_an_alarm(given, rows):
    given(station("weak-gas"), slow("sulfide_risk"), each={"sulfide_load_kg": 0.5, "sulfide_mg_l": 9.0})
    given(station("much-gas"), slow("sulfide_risk"), slow("low_velocity"), each={"sulfide_load_kg": 4.0})
    given(station("late", hours=80), finding(400, kind="blockage", pump="p2"))
    given(station("worn"), p1=overhaul((4, 2), (4, 20), wasted_kwh=1.0))
    given(station("very-worn"), p1=overhaul((4, 10), (5, 20), wasted_kwh=6.0))
    given(station("meter"), slow("run_hours_mismatch", "p2"))
    given(station("sound", hours=4000), finding(10, 20, kind="low_velocity", severity="info"))
    work = rows("maintenance/work")
    assert [(row["rank"], row["id"], row["urgency"]) for row in work] == [
        (1, "late/p1/service", "overdue"),
        (2, "very-worn/p1/overhaul", "soon"),
        (3, "worn/p1/overhaul", "soon"),
        (4, "much-gas//sulfide_risk", "review"),
        (5, "weak-gas//sulfide_risk", "review"),
        (6, "much-gas//low_velocity", "review"),
        (7, "meter/p2/run_hours_mismatch", "later"),
    ]
    assert work[3]["sulfide_load_kg_per_day"] == 4.0
    assert all("entry-safety" in row["gas_note"] for row in work[3:5])
    assert "due_by: a standing condition" in work[3]["why_unknown"]
    assert [row["kind"] for row in rows("maintenance/work", station="much-gas")] == ["sulfide_risk", "low_velocity"]


def test_wear_is_one_item_with_its_dates_and_what_it_wastes(given, rows):
    lost = slow("capacity_loss", "p1", observed=27.3, expected=30.0, unit="L/s")
    given(station(energy_price_per_kwh=0.25), lost, p1=overhaul((3, 25), (4, 9), wasted_kwh=3.0))
    (item,) = rows("maintenance/work")
    assert (item["what"], item["finding"], item["observed"]) == ("Overhaul p1", "capacity_loss", 27.3)
    assert (item["due_by"], item["due_latest"]) == ("2026-03-25", "2026-04-09")
    assert (item["wasted_kwh_per_day"], item["wasted_cost_per_day"], item["why_unknown"]) == (3.0, 0.75, None)
    assert "90% between 25 Mar 2026 and 9 Apr 2026" in item["why"]


def test_a_narrowing_main_asks_for_no_overhaul(given, rows):
    given(station(), slow("force_main_restriction"), p1=overhaul((3, 25), (4, 9), wasted_kwh=3.0))
    (item,) = rows("maintenance/work")
    assert (item["kind"], item["wasted_kwh_per_day"], item["due_by"]) == ("force_main_restriction", 3.0, "2026-04-18")
    assert item["why_unknown"] == "wasted_cost_per_day: needs energy_price"


def test_an_overhaul_leaves_the_list_as_soon_as_it_is_logged(given, rows, api):
    given(station(), p1=overhaul((3, 25), (4, 9)))
    assert len(rows("maintenance/work")) == 1
    log(api, "overhauled", 24 * 20)
    assert rows("maintenance/work") == []


@pytest.mark.parametrize(
    ("intervals", "due", "unit"),
    [
        ({"hours": 150}, "2026-03-30", "h"),
        ({"hours": 150, "starts": 1000}, "2026-03-25", "starts"),
        ({"hours": 50}, "2026-03-10", "h"),
    ],
)
def test_service_falls_due_by_whichever_interval_ends_first(given, rows, intervals, due, unit):
    given(station(**intervals))
    (item,) = rows("maintenance/work")
    assert (item["due_by"], item["unit"], item["log_as"]) == (due, unit, "serviced")
    assert "no service is logged" in item["why"]


def test_a_service_restarts_the_count_and_a_clearing_does_not(given, rows, api):
    given(station(hours=150))

    def counts():
        return [(row["run_hours"], row["starts"]) for row in rows("maintenance/pumps")]

    log(api, "cleared", 24 * 17)
    assert counts() == [(100, 800), (100, 800)]
    service = log(api, "serviced", 24 * 15 + 9)
    assert counts() == [(20, 160), (100, 800)]
    assert rows("maintenance/work")[0]["due_by"] == "2026-04-15"
    api.post(f"/api/v1/service-events/{service['id']}/withdraw").raise_for_status()
    assert counts() == [(100, 800), (100, 800)]


def test_hours_that_were_not_seen_are_owned_up_to(given, rows, api):
    given(station(hours=150), days=range(10, 21))
    log(api, "serviced", -12)
    assert rows("maintenance/pumps")[0]["coverage"] == 0.5
    assert "cover only 50%" in rows("maintenance/work")[0]["why"]


def test_a_pump_with_no_figures_says_why(given, rows, world):
    given(station(hours=10), p1={"run_hours": None, "starts": None})
    world.stations["new"] = station("new")
    blind, plain, new, _ = rows("maintenance/pumps")
    assert (blind["run_hours"], plain["service_due"], new["run_hours"]) == (None, None, None)
    assert "needs p1.current" in blind["why_unknown"]
    assert "needs service_run_hours" in plain["why_unknown"]
    assert "no day of readings" in new["why_unknown"]
    assert rows("maintenance/work") == []


def test_a_station_that_left_the_fleet_leaves_the_list(given, rows, world, api):
    given(station(), slow("low_velocity"))
    world.stations.clear()
    assert rows("maintenance/work") == []
    assert api.get("/api/v1/maintenance/work?station=mill").status_code == 404
