"""The documented example, by command and through the service."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from services._runtime.service import Service, Settings

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[4] / "docs/examples"
SEWER = EXAMPLES / "lakeside.sewer.toml"


def wetwell(*arguments):
    command = [Path(sys.executable).with_name("wetwell"), "pressure-sewer", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    subprocess.run([sys.executable, EXAMPLES / "lakeside_exports.py", folder], check=True)
    return folder


def test_the_report_names_the_pipe_that_is_never_scoured(exports):
    done = wetwell("analyze", SEWER, exports)
    report = done.stdout
    assert done.stderr == "lakeside: read the exports of 17 of 17 stations\n"
    assert "16.7 (6.7 to 50.1)" in report
    assert "In point: 16.7 mg/L is only the cap from an assumed 50 mg/L of sulfate" in report
    assert "Under 0.7 m/s for a whole day: point" in report
    assert "Findings at the stations: 0 open, 0 cleared" in report


def test_bad_input_exits_with_2(tmp_path):
    done = wetwell("analyze", SEWER, tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: no export is of a station of lakeside")


def test_the_service_gives_what_the_command_gives(exports, tmp_path, db_url):
    days = json.loads(wetwell("analyze", SEWER, exports, "--json").stdout)["days"]
    assert len(days) == 12
    assert all(day["retention_mean_h"] for day in days[-3:])
    assert "of 17 stations" in wetwell("import", SEWER, exports, "--db", db_url).stdout
    shutil.copy(SEWER, tmp_path)
    with Service(Settings(stations=tmp_path, db=db_url, port=0, only="twin")) as service:
        deadline = time.monotonic() + 120
        while sum(each.status is not None for each in service.store.passes.progress().values()) < 17:
            assert time.monotonic() < deadline
            time.sleep(0.1)
    with (
        Service(Settings(stations=tmp_path, db=db_url, port=0, only="api")) as service,
        httpx.Client(base_url=f"{service.url}/api/v1", trust_env=False, timeout=60) as api,
    ):
        route = "/pressure-sewers/lakeside/days"
        assert len(api.get("/stations").json()) == 17
        assert api.get("/pressure-sewers").json()[0]["pipes"][2]["stations"] == ["boathouse"]
        assert api.get(route).json() == days
        one_day = {"from": "2026-03-04T05:00:00Z", "to": "2026-03-04T06:00:00Z", "pipe": "trunk"}
        assert api.get(route, params=one_day).json() == [days[6]]
        assert api.get(route, params={"to": "0001-01-01T00:00:00Z"}).json() == []
        assert api.get(route, params={"from": "2030-01-01T00:00:00Z"}).json() == []
        assert [api.get(route, params=bad).status_code for bad in ({"from": 0}, {"pipe": "x"})] == [422, 422]
        assert api.get("/pressure-sewers/other/days").status_code == 404
