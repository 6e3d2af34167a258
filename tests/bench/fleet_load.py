"""A simulated fleet reports every 10 s through Mosquitto to `wetwell serve` on TimescaleDB. Exits 1 if a bar is missed.

Every station is being recomputed, a storm floods a quarter of them, midnight passes, and some pumps are blocked.

Run from the project's root: python -m tests.bench.fleet_load [--stations 5000] [--twins N] [--without storm ...]
"""

import argparse
import http.server
import statistics
import sys
import threading
import time

import httpx
import numpy as np

import twin
from tests.bench._bars import print_bars
from tests.bench._fleet import DAY_S, HOUR_S, PERIOD_S, Record
from tests.bench._fleet_store import FleetDatabase
from tests.bench._trial import Trial, add_options, plan_of, spread

LIST_BAR_S, LIST_BAR_STATIONS = 0.2, 2000


def static_reply_s(body):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n" + body)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server, httpx.Client(trust_env=False) as client:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        replies = [client.get(f"http://127.0.0.1:{server.server_port}") for _ in range(9)]
        server.shutdown()
    return statistics.median(reply.elapsed.total_seconds() for reply in replies)


def twin_alone_ms(station, record):
    """The processor time of a pass from the last checkpoint, in memory."""
    readings = record.readings()
    after = [step.checkpoint for step in twin.replay(station, readings) if step.checkpoint][-1]
    began_s = time.process_time()
    for _ in range(50):
        list(twin.replay(station, readings, after=after))
    return 1e3 * (time.process_time() - began_s) / 50


def print_figures(trial):
    fleet, operator, plan = trial.fleet, trial.operator, trial.fleet.plan
    due_s, midnight_s = trial.blockage_due_s, fleet.start_s + plan.midnight_after_s
    delays_s = trial.delays_s("blockage", due_s)
    if plan.blockages and plan.midnight:
        print(f"blockages after midnight: {spread([delays_s[id] for id in due_s if due_s[id] >= midnight_s])}")
    if plan.blockages and plan.recomputation:
        waiting_s = [delays_s[id] for id in due_s if id in trial.awaiting_recomputation(due_s[id])]
        print(f"blockages at stations that awaited recomputation: {spread(waiting_s)}")
    if plan.recomputation:
        first, last = (fleet.count - len(trial.awaiting_recomputation(at_s)) for at_s in (0, time.time()))
        ended = "" if (after_s := trial.recomputed_after_s()) is None else f", all within {after_s:.0f} s"
        print(f"recomputed: {first:,} stations at the start, {last:,} at the end{ended}")
    first_s, second_s = (max(half) for half in np.array_split(operator.oldest_result_s, 2))
    print(f"oldest result: {first_s:.0f} s in the first half, {second_s:.0f} s in the second")
    print(f"alarm queue: {_replies(operator.queue_s)}; {len(operator.queue):,} alarms at the end")
    print(
        f"fleet list: {_replies(operator.list_s)}; yardstick, its {len(operator.list_body) / 1e6:.1f} MB ready made: "
        f"{1e3 * static_reply_s(operator.list_body):.0f} ms"
    )
    used_s = (sum(trial.cores.values()) - trial.cores["benchmark"]) * trial.seconds
    whole = Record.simulated(0, plan.history_h).shifted(midnight_s).between(midnight_s - 30 * HOUR_S, fleet.start_s)
    print(
        f"passes: {trial.passes / trial.seconds:.0f} a second, {1e3 * used_s / max(trial.passes, 1):.1f} ms of CPU "
        "each with ingest, API and database; yardstick, the twin alone in memory: "
        f"{twin_alone_ms(fleet.station, fleet.record(0).between(0, fleet.start_s)):.1f} ms, "
        f"and {twin_alone_ms(fleet.station, whole):.1f} ms with the whole day at {PERIOD_S} s"
    )
    print(
        f"write-ahead log: {trial.log_bytes / 1e6:,.0f} MB, or {trial.log_bytes / trial.seconds * DAY_S / 1e9:,.0f} GB "
        "a day if every minute were like these, which follow a checkpoint"
    )
    print(f"{trial.processor()}; reports were sent up to {trial.outstations.late_s:.2f} s late")


def _replies(times_s):
    return f"median {1e3 * np.median(times_s):.0f} ms, worst {1e3 * max(times_s):.0f} ms"


def report(trial):
    """Returns whether every bar is met."""
    fleet, bars, list_s = trial.fleet, trial.bars(), trial.operator.list_s
    if fleet.count <= LIST_BAR_STATIONS and not (fleet.plan.storm or fleet.plan.recomputation):
        bars.append((f"fleet list within {1e3 * LIST_BAR_S:.0f} ms", _replies(list_s), max(list_s) <= LIST_BAR_S))
    print(
        f"{fleet.count:,} simulated stations every {PERIOD_S} s for {trial.seconds:.0f} s, "
        f"on about {trial.rows / 1e6:.0f} million stored readings; the set-up took {trial.set_up_s:.0f} s"
    )
    print_bars(bars)
    print_figures(trial)
    return all(met for *_, met in bars)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=5000, help="20 or more")
    parser.add_argument("--keep", action="store_true", help="keep the stored history, and reuse one under an hour old")
    add_options(parser)
    options = parser.parse_args()
    with FleetDatabase(keep=options.keep) as database:
        trial = Trial(database, plan_of(options), options.stations, twins=options.twins, slack_s=options.slack)
    met = report(trial)
    if options.keep:
        print(f"The history is kept in {database.files}. Delete that when you have finished.")
    return met


if __name__ == "__main__":
    sys.exit(not main())
