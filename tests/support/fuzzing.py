"""Schemathesis against a service of our own, on simulated stations.

A longer run: python -m tests.support.fuzzing [--postgres] [options of `schemathesis run`]
"""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from ingest import load_fleet
from services._runtime.service import Service, Settings
from services.access import create_token
from tests.support import Postgres, wait_for
from twin.simulator import Fault, Scenario, Sensors, simulate

_ROOT = Path(__file__).parents[2]
_DAYS = 5
_FAULTS = {"mill-lane": Fault("blockage", pump="p2", start_day=3.5, size=0.4), "river-road": Fault("short_cycling")}


def fuzz(folder, db_url, *options):
    """Returns the finished command, and how many replies had each status."""
    (fleet := folder / "fleet").mkdir()
    shutil.copy(_ROOT / "docs/examples/lakeside.sewer.toml", fleet)
    for name in _FAULTS:
        shutil.copy(_ROOT / f"services/demo/stations/{name}.toml", fleet)
    service = Service(Settings(stations=fleet, db=db_url, port=0, mqtt_port=0, simulated=True))
    stations, now = load_fleet(fleet).stations, dt.datetime.now(dt.UTC).replace(microsecond=0)
    for name, fault in _FAULTS.items():
        story = Scenario(days=_DAYS, start=now - dt.timedelta(_DAYS), sensors=Sensors(period_s=60), faults=(fault,))
        service.store.add_history(stations[name], simulate(stations[name], story).readings)
    secret = create_token(service.store, "schemathesis-admin", "admin")
    with service:
        passes = service.store.passes
        wait_for(lambda: sum(each.status is not None for each in passes.progress().values()) >= 2, timeout=120)
        document = httpx.get(f"{service.url}/openapi.json", trust_env=False, timeout=60).json()
        (folder / "openapi.json").write_text(json.dumps(_with_likely_values(document, now)))
        command = [Path(sys.executable).with_name("schemathesis"), "run", "openapi.json", f"--url={service.url}"]
        command += [f"--header=Authorization: Bearer {secret}", "--checks=not_a_server_error", "--warnings=off"]
        command += ["--suppress-health-check=all", "--request-timeout=120", "--generation-database=none"]
        command += ["--exclude-path=/healthz/fleet"]  # rightly 503 once a long run has left the stations silent
        done = subprocess.run(
            [*command, "--report-har-path=replies.har", *options],
            cwd=folder,
            env=os.environ | {"no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
            check=False,
        )
    assert (folder / "replies.har").exists(), done.stdout + done.stderr
    entries = json.loads((folder / "replies.har").read_text())["log"]["entries"]
    return done, Counter(entry["response"]["status"] for entry in entries)


def _with_likely_values(document, now):
    """Left to chance, nearly every request would end at "no such station" or "not a time"."""
    days_ago = [now - dt.timedelta(days) for days in (0, 1, 4, 400)]
    times = [time.isoformat() for time in days_ago] + ["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00"]
    likely = {
        "from|to": [*times, "0"],
        "at": times,
        "month": [f"{now:%Y-%m}", "0001-01", "9999-12"],
        "station": [*_FAULTS, "boathouse"],
        "signal": ["level", "p1.current"],
        "pump": ["p1", "p2"],
        "topic": ["wetwell/mill-lane/telemetry", "wetwell/mill-lane/level", "wetwell/nowhere/telemetry"],
        "ids": [[1], [1, 2], [2, 2]],
        "pipe": ["trunk"],
        "start_level|stop_level|lag_start_level|pump_down_level|pump_head": ["0 m", "0.7 m", "1.4 m", "1e300 m"],
        "pump_flow|flush_flow": ["0 L/s", "1e-9 L/s", "25 L/s", "1e300 L/s"],
    }
    values = {name: each for names, each in likely.items() for name in names.split("|")}
    ids = {"stations": values["station"], "pressure-sewers": ["lakeside"]}
    for path, operations in document["paths"].items():
        known = values | {"id": ids.get(path.removeprefix("/api/v1/").partition("/")[0], [1, 2])}
        for parameter in (each for operation in operations.values() for each in operation.get("parameters", ())):
            if parameter["name"] in known:
                parameter["schema"] = {"enum": known[parameter["name"]]}
    for model in document["components"]["schemas"].values():
        for name, schema in model.get("properties", {}).items():
            if name in values and ("array" in json.dumps(schema)) == isinstance(values[name][0], list):
                model["properties"][name] = {"enum": values[name]}
    return document


if __name__ == "__main__":
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        url = stack.enter_context(Postgres()).new_database() if "--postgres" in sys.argv else f"sqlite:///{scratch}/db"
        finished, counts = fuzz(scratch, url, *(each for each in sys.argv[1:] if each != "--postgres"))
    print(finished.stdout, finished.stderr, f"Replies by status: {dict(sorted(counts.items()))}", sep="\n")
    sys.exit(finished.returncode)
