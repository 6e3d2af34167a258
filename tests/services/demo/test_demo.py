"""`wetwell demo` as a process, from outside the checkout."""

import datetime as dt
import re
import signal
import socket

import httpx
import pytest

from tests.support import wait_for
from tests.support.demo import demo, welcome_of

pytestmark = pytest.mark.slow


def test_the_demo_shows_history_and_faults_goes_on_live_and_leaves_nothing(tmp_path):
    with demo(tmp_path) as process, httpx.Client(trust_env=False, timeout=30) as http:
        welcome, (url, *links) = welcome_of(process, tmp_path)
        ready_at = dt.datetime.now(dt.UTC)
        assert "SIMULATED" in welcome

        def rows(route):
            return http.get(f"{url}/api/v1/{route}").raise_for_status().json()

        assert [http.get(link).status_code for link in links] == [200] * 8
        stations = rows("stations")
        assert len(stations) == 14
        assert all(station["simulated"] and station["status"] for station in stations)
        assert sum(station["state"] == "ok" for station in stations) >= 7
        assert len(rows("stations/mill-lane/days")) >= 21
        alarms = {(alarm["station"], alarm["kind"]) for alarm in rows("alarms")}
        assert alarms >= {("tannery-row", "blockage"), ("brook-end", "short_cycling")}
        assert alarms >= {("orchard-close", "high_level"), ("gasworks-lane", "no_flow")}
        assert ("quarry-cottages", "pump_tripped") in alarms
        assert ("kings-meadow", "spill_likely") in alarms
        assert {(row["rain"]["state"], round(row["rain"]["total_mm"])) for row in rows("outlook")} == {("fresh", 30)}
        for station, design_lps in (("quarry-cottages", 8), ("beacon-hill", 19)):
            day = rows(f"stations/{station}/days")[14]
            assert day["pumps"]["p1"]["flow_lps"] == pytest.approx(design_lps, rel=0.1)
        assert all(station["latitude"] and station["longitude"] for station in stations)
        work = {item["id"]: item for item in rows("maintenance/work")}
        assert work["ferry-quay/p1/overhaul"]["due_latest"] and work["ferry-quay/p1/overhaul"]["wasted_cost_per_day"]
        assert work["mill-lane/p2/service"]["urgency"] == "soon"
        (cleared,) = rows("service-events?station=kings-meadow")
        assert 8 < cleared["flow_regained_lps"] < 12
        assert "sulfide_risk" in {finding["kind"] for finding in rows("stations/heath-farm/findings")}

        def analysed_since_ready():
            times = [dt.datetime.fromisoformat(station["status"]["last_reading_at"]) for station in rows("stations")]
            return sum(time > ready_at for time in times)

        wait_for(lambda: analysed_since_ready() >= 3, timeout=90, what="live readings to reach the twin")
        assert rows("rejects") == []
        process.send_signal(signal.SIGTERM)
        assert process.wait(30) == 0


def test_ctrl_c_while_it_prepares_leaves_nothing(tmp_path):
    with demo(tmp_path) as process:
        wait_for(lambda: "Simulating" in (tmp_path / "err").read_text(), timeout=60)
        assert list((tmp_path / "temp").iterdir())
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


def test_a_port_in_use_is_reported_before_any_work(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, demo(tmp_path, taken.getsockname()[1]) as process:
        assert process.wait(60) == 2
    assert re.fullmatch(r"error: Port \d+ is in use.*--port.\n", (tmp_path / "err").read_text())
