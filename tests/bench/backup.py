"""`wetwell backup` of a store that is taking 1,000 readings a second, then `wetwell restore`. Exits 1 if they differ.

Run from the project's root: python -m tests.bench.backup [sqlite] [postgres] [timescale]
The readings are simulated. The yardstick is the database's own copy: VACUUM INTO, or pg_dump.
"""

import hashlib
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from ingest.mqtt import Batch, Reading
from services.store import Store
from tests.support import Postgres, Timescale
from twin.simulator import Scenario, Sensors, example_station, simulate

WETWELL = Path(sys.executable).with_name("wetwell")
STATIONS = {"sqlite": 20, "postgres": 7, "timescale": 7}  # with two weeks each, for some 300 MB
LIVE_STATIONS, PERIOD_S = 200, 0.2


def run(*arguments):
    """Seconds, seconds of processor time, and peak memory in MB."""
    began = time.perf_counter()
    # A child of this large process would count its memory as its own.
    wrapper = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], stdout=s.DEVNULL, check=True)"
    report = "u = r.getrusage(r.RUSAGE_CHILDREN); print(u.ru_utime + u.ru_stime, u.ru_maxrss / 1024)"
    said = subprocess.check_output([sys.executable, "-c", f"{wrapper}; {report}", WETWELL, *arguments])
    cpu_s, peak_mb = map(float, said.split())
    return f"{time.perf_counter() - began:.1f} s ({cpu_s:.1f} s of CPU, {peak_mb:.0f} MB)"


def digest(store, stations, until_s):
    found = hashlib.sha256()
    for station in stations:
        for time_s, value in store.record(station).window(0, until_s).values():
            found.update(time_s.tobytes() + value.tobytes())
    return found.digest()


def trial(name, folder, stack):
    if name == "sqlite":
        url, second = (f"sqlite:///{folder}/{each}.db" for each in ("live", "restored"))
    else:
        server = stack.enter_context({"postgres": Postgres, "timescale": Timescale}[name](durable=True))
        url, second = server.new_database(), server.new_database()
    store, example = stack.enter_context(Store(url)), example_station()
    record = simulate(example, Scenario(days=14, sensors=Sensors(period_s=10))).readings
    old, live = [f"old-{n}" for n in range(STATIONS[name])], [f"live-{n}" for n in range(LIVE_STATIONS)]
    count = sum(store.add_history(replace(example, id=id), record) for id in old)
    if name == "sqlite":
        size = (folder / "live.db").stat().st_size
    else:
        ((size,),) = server.execute("SELECT pg_database_size(current_database())", url)

    done, commits = threading.Event(), []

    def pour():
        while not done.wait(PERIOD_S):
            began = time.time()
            readings = [Reading(id, "level", round(began * 1e6), began % 3) for id in live]
            store.add_batch(Batch(readings=readings, rejects=[]))
            commits.append((began, time.time() - began))

    (writer := threading.Thread(target=pour)).start()
    try:
        time.sleep(10)
        began = time.time()
        backed_up = run("backup", folder / "backup.zip", "--db", url, "--stations", folder)
        ended = time.time()
        if name == "sqlite":
            with closing(sqlite3.connect(folder / "live.db")) as connection:
                connection.execute("VACUUM INTO ?", [str(folder / "copy.db")])
        else:
            server.program("pg_dump", "--format=custom", url)
        yardstick_s = time.time() - ended
    finally:
        done.set()
        writer.join()
    restored_in = run("restore", folder / "backup.zip", "--db", second)
    with Store(second) as restored:
        until_s = restored.record(live[0]).readings("level")[-1][0].timestamp()
        is_recent = until_s > max(at for at, took in commits if at + took < began) - 1e-3
        is_same = digest(restored, live, 1e10) == digest(store, live, until_s + 1e-3)
        is_same &= digest(restored, old, 1e10) == digest(store, old, 1e10)
    before, during = (max(took for at, took in commits[1:] if a <= at < b) for a, b in ((0, began), (began, ended)))
    file_mb = (folder / "backup.zip").stat().st_size / 1e6
    print(f"{name}: {count:,} readings in {size / 1e6:.0f} MB; the backup is {file_mb:.1f} MB")
    print(f"  backup {backed_up}; yardstick {yardstick_s:.1f} s; restore {restored_in}")
    print(
        f"  slowest commit {during:.2f} s during the backup, {before:.2f} s before; the same: {is_same and is_recent}"
    )
    return is_same and is_recent


def main(names):
    results = []
    for name in names or STATIONS:
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            results.append(trial(name, Path(folder), stack))
    return all(results)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
