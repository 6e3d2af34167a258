"""One run of a simulated fleet through Mosquitto, `wetwell serve` and TimescaleDB, and the bars that it must meet."""

import math
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil
import psycopg

from tests.bench._fleet import PERIOD_S, Plan, first_showing_blockage_s, station_id
from tests.bench._fleet_store import bring_up_to_date, found_fleet, not_recomputed
from tests.bench._operator import Operator
from tests.bench._outstations import Outstations
from tests.support import Mosquitto, free_port, wait_for

HIGH_LEVEL_BAR_S, FINDING_BAR_S, MEMORY_BAR_MB = 5, 180, 1500
_JOURNAL_EVERY_S, _SAMPLE_EVERY_S = 0.5, 15
_EVENTS = ("blockages", "storm", "midnight", "recomputation")


def add_options(parser):
    parser.add_argument("--minutes", type=float, default=6, help="of a run; the events fall in its first half")
    parser.add_argument("--twins", type=int, default=0, help="run the parts apart, with so many twin workers")
    parser.add_argument("--without", nargs="+", choices=_EVENTS, default=(), help="events to leave out")
    parser.add_argument("--history", type=float, default=Plan.history_h, help="hours of stored readings")
    parser.add_argument("--recent", type=float, default=Plan.recent_h, help="how many of them are at the full rate")
    parser.add_argument("--slack", type=float, default=0, help="further seconds for the set-up, on a slow machine")


def plan_of(options):
    events = {event: event not in options.without for event in _EVENTS}
    return Plan(seconds=60 * options.minutes, history_h=options.history, recent_h=options.recent, **events)


class Trial:
    """Makes the run. With `twins`, the parts are processes of their own. `cores` and `memory_mb` are by part."""

    def __init__(self, database, plan, count, *, twins=0, slack_s=0):
        self._database, self.memory_mb, self._waiting = database, {}, []
        began_s = time.time()
        self.fleet, url = found_fleet(database, plan, count)
        with ExitStack() as stack:
            stack.callback(database.drop_database, url)
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            # A service that started early would be through part of the recomputation before the run.
            starting_s = 4 + count / 1000 + slack_s / 3
            bring_up_to_date(url, self.fleet, folder, 12 + count / 200 + starting_s + slack_s)
            self._connection = stack.enter_context(psycopg.connect(url, autocommit=True))
            ((self.rows,),) = self._connection.execute("SELECT approximate_row_count('readings')")
            broker = stack.enter_context(Mosquitto(folder / "broker"))
            self.outstations = Outstations(self.fleet, broker.port, max(plan.seconds, plan.seconds / 2 + FINDING_BAR_S))
            time.sleep(max(self.fleet.start_s - starting_s - time.time(), 0))
            self._parts, self._clients = _serve(stack, self.fleet.folder, url, broker, twins)
            self._parts["broker"] = [psutil.Process(broker._process.pid)]
            wait_for(lambda: self._metrics()["wetwell_broker_connected"])
            time.sleep(max(self.fleet.start_s - time.time(), 0))
            self.set_up_s, self.operator = time.time() - began_s, Operator(self._clients[0], self.fleet.start_s)
            self._measure()
        self.blockage_due_s = {station_id(number): self._justified_s(number) for number in self.fleet.blocked}

    def bars(self):
        """Each bar's name, what was measured, and whether it is met."""
        sent, memory_mb, false = self.outstations.readings_sent, sum(self.memory_mb.values()), self.false_alarms()
        parts = ", ".join(f"{part} {size:.0f}" for part, size in self.memory_mb.items())
        high_s = list(self.delays_s("high_level", self.outstations.high_due_s).values())
        if blockage_s := list(self.delays_s("blockage", self.blockage_due_s).values()):
            findings = f"blockages: {spread(blockage_s)}", min(blockage_s) >= 0 and max(blockage_s) <= FINDING_BAR_S
        else:
            oldest_s = max(self.operator.oldest_result_s)
            findings = f"oldest result {oldest_s:.0f} s", oldest_s <= FINDING_BAR_S
        return [
            (
                f"all stored {PERIOD_S} s after the end",
                f"{self.stored:,} of {sent:,} readings; {self.failed_passes:.0f} passes failed",
                self.stored == sent and not self.failed_passes,
            ),
            (
                f"high level within {HIGH_LEVEL_BAR_S} s",
                spread(high_s),
                min(high_s) >= 0 and max(high_s) <= HIGH_LEVEL_BAR_S,
            ),
            (f"findings within {FINDING_BAR_S} s", *findings),
            ("no false alarm", ", ".join(f"{count} {kind}" for kind, count in false.items()) or "none", not false),
            (f"memory under {MEMORY_BAR_MB / 1000} GB", f"{memory_mb:.0f} MB: {parts}", memory_mb < MEMORY_BAR_MB),
        ]

    def delays_s(self, kind, due_s):
        """By station. An alarm that is not in the queue at the end never came."""
        shown_s, queue = self.operator.shown_s, self.operator.queue
        return {id: shown_s[id, kind] - at_s if (id, kind) in queue else math.inf for id, at_s in due_s.items()}

    def false_alarms(self):
        """By kind: those of the whole fleet, and of stations that were neither flooded nor blocked."""
        touched = self.outstations.high_due_s.keys() | self.blockage_due_s.keys()
        return Counter(kind for station, kind in self.operator.shown_s if station not in touched)

    def awaiting_recomputation(self, at_s=math.inf):
        """The stations that still did at the first sample from then on, or else at the end."""
        return next((ids for sampled_s, ids in self._waiting if sampled_s >= at_s), self._waiting[-1][1])

    def recomputed_after_s(self):
        return next((at_s - self.fleet.start_s for at_s, ids in self._waiting if not ids), None)

    def processor(self):
        parts = ", ".join(f"{part} {cores:.2f}" for part, cores in self.cores.items())
        busy = "; THE MACHINE WAS BUSY" if self.other_cores > 0.2 else ""
        return f"cores used of {psutil.cpu_count()}: {parts}; other work {self.other_cores:.2f}{busy}"

    def _measure(self):
        before, cpu_s, log_bytes = self._metrics(), self._cpu_s(), self._database.log_position()
        began_s = time.time()
        psutil.cpu_percent()
        self.outstations.start()
        self._watch()
        self.outstations.stop()
        self.seconds, busy_cores = time.time() - began_s, psutil.cpu_percent() / 100 * psutil.cpu_count()
        self.cores = {part: (used_s - cpu_s[part]) / self.seconds for part, used_s in self._cpu_s().items()}
        self.other_cores = max(busy_cores - sum(self.cores.values()), 0)
        self.log_bytes = self._database.log_position() - log_bytes
        after, deadline_s = self._metrics(), time.time() + PERIOD_S
        self.passes = after["wetwell_twin_pass_seconds_count"] - before["wetwell_twin_pass_seconds_count"]
        while after["wetwell_readings_stored_total"] < self.outstations.readings_sent and time.time() < deadline_s:
            time.sleep(0.5)
            after = self._metrics()
        self.failed_passes = after["wetwell_twin_failures_total"]
        self._sample()
        self.operator.read_queue()
        counted = "SELECT count(*) FROM readings WHERE time_us >= %s"
        ((self.stored,),) = self._connection.execute(counted, (self.fleet.start_s * 10**6,))

    def _watch(self):
        """To the planned end, and beyond it while a blockage may still show in time."""
        operator, end_s = self.operator, self.fleet.start_s + self.fleet.plan.seconds
        awaited = {(station_id(number), "blockage") for number in self.fleet.blocked}
        # One at a time, so that the journal is never left for long.
        chores, done, began_s = (self._sample, operator.read_queue, operator.read_fleet_list), 0, time.time()
        while self.outstations.is_alive() and (time.time() < end_s or awaited - operator.shown_s.keys()):
            next_s = time.time() + _JOURNAL_EVERY_S
            operator.read_journal()
            if time.time() - began_s >= done * _SAMPLE_EVERY_S / len(chores):
                chores[done % len(chores)]()
                done += 1
            time.sleep(max(next_s - time.time(), 0))

    def _sample(self):
        self._waiting.append((time.time(), not_recomputed(self._connection)))
        # Proportional set size counts shared pages once.
        memory_mb = _by_part(self._processes(), lambda process: process.memory_full_info().pss / 1e6)
        self.memory_mb = max(self.memory_mb, memory_mb, key=lambda sizes: sum(sizes.values()))

    def _justified_s(self, number):
        fleet = self.fleet
        span_s = fleet.start_s, fleet.start_s + fleet.plan.seconds
        at_s = first_showing_blockage_s(fleet.station, fleet.record(number), *span_s)
        assert at_s is not None, f"no reading in the run justifies the blockage of {station_id(number)}"
        return at_s

    def _processes(self):
        return self._parts | {"database": self._database.processes()}

    def _cpu_s(self):
        # With the children that have ended, which is where PostgreSQL's short-lived workers are counted.
        used_s = _by_part(self._processes(), lambda process: sum(process.cpu_times()[:4]))
        return used_s | {"benchmark": time.process_time()}

    def _metrics(self):
        totals = defaultdict(float)
        for client in self._clients:
            for line in client.get("/metrics").raise_for_status().text.splitlines():
                if line.startswith("wetwell_"):
                    name, value = line.rsplit(" ", 1)
                    totals[name] += float(value)
        return totals


def spread(delays_s):
    if not delays_s:
        return "none"
    never = f", {missed} never" if (missed := delays_s.count(math.inf)) else ""
    early = f", one {-min(delays_s):.1f} s TOO EARLY" if min(delays_s) < 0 else ""
    return f"median {np.median(delays_s):.1f} s, worst {max(delays_s):.1f} s of {len(delays_s):,}{never}{early}"


def _serve(stack, folder, url, broker, twins):
    """Returns each part's processes, and a client of every process, the API's first."""
    command = [Path(sys.executable).with_name("wetwell"), "serve", "--stations", folder, "--db", url]
    command += ["--broker", broker.url, "--log-level", "warning"]
    parts, started, clients = defaultdict(list), [], []
    for number, part in enumerate(["api", "ingest", *["twin"] * twins] if twins else ["service"]):
        port, only = free_port(), ["--only", part, "--worker-id", f"{part}{number}"] if twins else []
        process = subprocess.Popen([*command, "--port", str(port), *only], stdout=subprocess.PIPE)
        stack.callback(process.wait)
        stack.callback(process.terminate)
        started.append(process)
        parts[part].append(psutil.Process(process.pid))
        client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False)
        clients.append(stack.enter_context(client))
    for process in started:
        assert process.stdout.readline(), "the service did not start"
    return dict(parts), clients


def _by_part(parts, measure):
    totals = dict.fromkeys(parts, 0.0)
    for part, processes in parts.items():
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                totals[part] += measure(process)
    return totals
