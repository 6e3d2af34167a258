"""What the planner reads after gaps in the readings and after repairs, from the real twin."""

from dataclasses import replace

import pytest

from services.worker import TwinWorker
from tests.support.replays import on_day
from twin import Readings, Series
from twin.simulator import TELEMETRY, Fault, Scenario, Sensors, example_station, simulate

pytestmark = pytest.mark.slow

STATION = example_station()
EACH_MINUTE = Sensors(period_s=60, signals=("level", "current"))


@pytest.fixture
def analyse(store, world):
    def run(readings, days, station=STATION):
        world.stations, world.now = {station.id: station}, on_day(days)
        store.add_history(station, readings)
        worker = TwinWorker(store, lambda: world.stations, clock=lambda: world.now)
        worker.run_due()
        return worker

    return run


def blanked(readings, names, *spans):
    kept = {}
    for name, (time_s, value) in readings.items():
        for first, last in spans if name in names else ():
            outside = (time_s < on_day(first).timestamp()) | (time_s >= on_day(last).timestamp())
            time_s, value = time_s[outside], value[outside]
        kept[name] = Series(time_s, value)
    return Readings(kept)


def log(api, kind, pump, day):
    body = {"kind": kind, "pump": pump, "at": on_day(day).isoformat()}
    return api.post(f"/api/v1/stations/{STATION.id}/service-events", json=body).raise_for_status().json()


@pytest.mark.parametrize(
    "sensors", [TELEMETRY["poll15"], Sensors(period_s=60, signals=("level", "current", "run_hours", "starts"))]
)
def test_hours_and_starts_follow_the_counters_across_gaps(analyse, api, rows, sensors):
    simulation = simulate(STATION, Scenario(days=22.5, sensors=sensors))
    analyse(blanked(simulation.readings, simulation.readings, (2.4, 9.4), (12.2, 19.2)), 22.5)
    true = [day.pumps["p1"] for day in simulation.truth.days[:22]]
    p1, _ = rows("maintenance/pumps")
    assert p1["run_hours"] == pytest.approx(sum(day.run_hours for day in true), rel=0.01)
    assert p1["starts"] == pytest.approx(sum(day.starts for day in true), rel=0.01)
    assert p1["coverage"] == pytest.approx(8 / 22, abs=0.02)
    assert f"includes {p1['gap_run_hours']:.0f} h that the hour meter advanced" in p1["coverage_note"]

    log(api, "serviced", "p1", -30)
    assert "before the readings began" in rows("maintenance/pumps")[0]["coverage_note"]


def test_the_pumps_add_up_to_the_station_while_one_current_is_missing(analyse, rows):
    pumps = tuple(replace(pump, voltage_v=400.0, power_factor=0.85) for pump in STATION.pumps)
    simulation = simulate(STATION, Scenario(days=10, sensors=EACH_MINUTE))
    analyse(blanked(simulation.readings, ["p2.current"], (3, 8)), 10, replace(STATION, pumps=pumps))
    month = f"{on_day(0):%Y-%m}"
    station, p1, p2 = rows("reports/monthly", month=month, station=STATION.id)
    for name in ("energy_kwh", "run_hours", "starts"):
        assert station[name] == pytest.approx(p1[name] + p2[name], abs=0.11)
        assert rows("reports/monthly", month=month)[0][name] == station[name]
    assert station["energy_coverage"] < 0.6 * station["coverage"]
    assert station["pumped_m3"] == pytest.approx(sum(day.pumped_m3 for day in simulation.truth.days), rel=0.02)
    assert station["retention_max_h"] == pytest.approx(3.6, abs=0.6)


def test_mending_a_leaking_valve_claims_no_loss_of_flow(analyse, api):
    leak = Fault("check_valve_leak", pump="p1", start_day=4, end_day=7)
    analyse(simulate(STATION, Scenario(days=8.5, faults=(leak,))).readings, 8.5)
    entry = log(api, "cleared", "p1", 7)
    assert entry["flow_regained_lps"] is None
    assert "there was a check valve leak" in entry["why_unknown"]
    assert log(api, "serviced", "p2", 2)["flow_regained_lps"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("growth_days", [0, 14])
def test_a_cleared_main_leaves_no_overhaul_on_the_list(analyse, api, rows, store, growth_days):
    narrowing = Fault("force_main_restriction", start_day=6, end_day=22, growth_days=growth_days)
    worker = analyse(simulate(STATION, Scenario(days=25.5, faults=(narrowing,), sensors=EACH_MINUTE)).readings, 25.5)
    assert "force_main_restriction" in [each.kind for each in store.results.findings(STATION.id)]
    log(api, "cleared", None, 22)
    worker.run_due()
    assert [pump["flow_of_baseline_pct"] for pump in rows("maintenance/pumps")] == pytest.approx([100, 100], abs=2)
    assert "overhaul" not in [item["kind"] for item in rows("maintenance/work")]


def test_hour_meters_alone_give_no_starts_and_a_labelled_volume(analyse, api, rows):
    analyse(simulate(STATION, Scenario(days=6, sensors=TELEMETRY["daily_hours"])).readings, 6)
    p1, _ = rows("maintenance/pumps")
    assert (p1["run_hours"] > 10, p1["starts"], p1["coverage_note"]) == (True, None, None)
    assert "needs p1.starts" in p1["why_unknown"]
    page = api.get("/reports/monthly.html", params={"month": f"{on_day(0):%Y-%m}"})
    assert "run hours times the design flow" in page.text
