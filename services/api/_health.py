"""The service's own condition, for people, supervisors and Prometheus."""

import datetime as dt
import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from services._runtime.absent_workers import absent_workers
from services.access import Caller, CallerIfAny, needs
from services.alarms import WatchKind, broker_losses
from services.api._common.context import Context, CurrentContext
from services.api._common.state import LAG_LIMIT_S, State, StationNow, stations_now
from services.store import DATABASE_ERRORS, describe_error

_STORE_ANSWERS_S = 5.0
_MAX_LOOKS = 4
_MAX_STATIONS_NAMED = 20

router = APIRouter(tags=["service"])
_looks = threading.BoundedSemaphore(_MAX_LOOKS)


class _View(NamedTuple):
    stations: list[StationNow]
    ingest_up: bool
    twin_up: bool
    failing_routes: dict[str, str]
    absent_workers: dict[str, str]
    unreadable_checkpoints: dict[str, str]
    broker_losses: list[str]
    reported: list[tuple[str, str]]


def _look(context: Context) -> _View:
    """Raises TimeoutError for a store that hangs, as it does behind a dead network, so that the check still answers."""
    view: Future[_View] = Future()

    def read() -> None:
        try:
            store, now = context.store, context.clock()
            ingest_up, twin_up = (store.leases.holder(role, now) is not None for role in ("ingest", "twin"))
            absent = absent_workers(store, now)
            failing, unreadable = store.outbox.failing(), store.passes.unreadable()
            reported = [fault for report in store.processes.running(now) for fault in report.faults.items()]
            losses, stations = broker_losses.unacknowledged(store), stations_now(context)
            view.set_result(_View(stations, ingest_up, twin_up, failing, absent, unreadable, losses, reported))
        except Exception as error:
            view.set_exception(error)
        finally:
            _looks.release()

    if _looks.acquire(timeout=_STORE_ANSWERS_S):
        threading.Thread(target=read, name="health", daemon=True).start()
        with suppress(TimeoutError):
            return view.result(_STORE_ANSWERS_S)
    raise TimeoutError(f"no answer in {_STORE_ANSWERS_S:.0f} s")


@dataclass(kw_only=True)
class Verdict:
    """`failing`: a part of this process cannot do its job. `degraded`: it can, yet some station is not watched."""

    status: Literal["ok", "degraded", "failing"]


@dataclass(kw_only=True)
class Health(Verdict):
    """`watching` is false when faults across the fleet would go unseen."""

    watching: bool
    problems: list[str]
    parts: dict[str, bool]
    stations: int
    twin_lag_s: float | None
    simulated: bool
    broker: str | None


@router.get(
    "/healthz",
    dependencies=[needs("nothing", without_store=True)],
    responses={503: {"model": Health | Verdict, "description": "Failing"}},
)
def health(context: CurrentContext, caller: CallerIfAny, response: Response) -> Health | Verdict:
    """Whether this process can do its job and, for a caller who may view, all that is wrong."""
    found = examine(context)
    if found.status == "failing":
        response.status_code = 503
    return _as_seen_by(caller, found)


# Many uptime monitors ask with HEAD.
@router.head("/healthz/fleet", dependencies=[needs("nothing", without_store=True)], include_in_schema=False)
@router.get(
    "/healthz/fleet",
    dependencies=[needs("nothing", without_store=True)],
    responses={503: {"model": Health | Verdict, "description": "The fleet is not being watched"}},
)
def fleet_health(context: CurrentContext, caller: CallerIfAny, response: Response) -> Health | Verdict:
    """For an uptime monitor: as /healthz, but failing whenever the fleet is not watched, whichever process is why."""
    found = examine(context)
    if not found.watching:
        found.status, response.status_code = "failing", 503
    return _as_seen_by(caller, found)


def _as_seen_by(caller: Caller | None, found: Health) -> Health | Verdict:
    return found if caller and "view" in caller.may else Verdict(status=found.status)


def examine(context: Context) -> Health:
    fleet = context.fleet()
    failures: dict[str, str | None] = {"database": None} | {name: problem() for name, problem in context.parts.items()}
    problems = list(fleet.errors) if fleet.stations or fleet.errors else ["the stations folder has no *.toml file"]
    try:
        view = _look(context)
    except (*DATABASE_ERRORS, TimeoutError) as error:
        failures["database"] = f"the store cannot be read: {describe_error(error)}"
        lag_s, watching = None, False
    else:
        analysed = [station for station in view.stations if station.twin_error is None]
        lag_s = max((station.lag_s for station in analysed), default=0.0)
        outages = list(_outages(context, view, lag_s))
        silent, heard = _count_silent(analysed, context.clock())
        watching = bool(analysed) and not (outages or any(failures.values()))
        # An outage would explain the silence.
        if watching and silent > heard / 2:
            watching = silent < heard
            which = f"{silent:,} of {heard:,} stations are" if watching else "every station is"
            outages.append(f"{which} silent: check the network, and the broker's certificate and logins")
        problems = [*outages, *problems, *_lesser_problems(view)]
    failing = [failure for failure in failures.values() if failure]
    return Health(
        status="failing" if failing else "degraded" if problems else "ok",
        watching=watching,
        problems=failing + problems,
        parts={name: failure is None for name, failure in failures.items()},
        stations=len(fleet.stations),
        twin_lag_s=lag_s,
        simulated=context.simulated,
        broker=context.broker(),
    )


def _outages(context: Context, view: _View, lag_s: float) -> Iterator[str]:
    """A part of this process speaks for itself, and one elsewhere through its lease."""
    if not (view.ingest_up or "ingest" in context.parts):
        yield "no ingest worker is connected to the broker"
    if not (view.twin_up or "twin" in context.parts):
        yield "no twin worker is running"
    if lag_s > LAG_LIMIT_S:
        yield f"readings have waited {lag_s:.0f} s for the twin"
    yield from (fault for kind, fault in view.reported if kind != WatchKind.DISK_NEARLY_FULL)


def _count_silent(stations: list[StationNow], now: dt.datetime) -> tuple[int, int]:
    """Out of those that have ever reported. Not by state, in which a standing critical alarm hides silence."""
    overdue = [now > station.status.silent_at for station in stations if station.status]
    return sum(overdue), len(overdue)


def _lesser_problems(view: _View) -> Iterator[str]:
    failed = [
        f"{each.id}: The twin failed on this station: {each.twin_error}" for each in view.stations if each.twin_error
    ]
    yield from failed[:_MAX_STATIONS_NAMED]
    if len(failed) > _MAX_STATIONS_NAMED:
        yield f"the twin failed on {len(failed) - _MAX_STATIONS_NAMED} more stations"
    forgetful = [station.id for station in view.stations if station.id in view.unreadable_checkpoints]
    if forgetful:
        first, more = forgetful[0], f" and {len(forgetful) - 1} more" if forgetful[1:] else ""
        yield (
            f"the twin does without the old baselines of {first}{more}, as {view.unreadable_checkpoints[first]}. "
            "Run the release that wrote it or restore a backup; a change to the station's file gives them up"
        )
    for route, why in view.failing_routes.items():
        yield f"notifications by {route} are not getting through: {why}"
    yield from view.absent_workers.values()
    yield from view.broker_losses
    yield from {fault for kind, fault in view.reported if kind == WatchKind.DISK_NEARLY_FULL}


@router.get(
    "/metrics",
    dependencies=[needs("view", without_store=True)],
    response_class=Response,
    responses={200: {"content": {"text/plain": {}}}},
)
def metrics(context: CurrentContext) -> Response:
    """Counters of this process and gauges of the fleet, in Prometheus's format."""
    return Response(generate_latest(context.registry), media_type=CONTENT_TYPE_LATEST)


class FleetCollector(Collector):
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        context = self._context
        yield GaugeMetricFamily("wetwell_station_file_errors", "Station files not loaded", len(context.fleet().errors))
        try:
            view = _look(context)
        except (*DATABASE_ERRORS, TimeoutError):
            view = None
        yield GaugeMetricFamily("wetwell_database_up", "1 while the store can be read", view is not None)
        if view is None:
            return
        stations, ingest_up, twin_up, routes, absent, *_ = view
        yield GaugeMetricFamily("wetwell_ingest_up", "1 while some ingest worker is at the broker", ingest_up)
        yield GaugeMetricFamily("wetwell_twin_up", "1 while some twin worker is running", twin_up)
        yield GaugeMetricFamily("wetwell_ingest_absent_workers", "Workers away from their sessions", len(absent))
        yield GaugeMetricFamily("wetwell_failing_routes", "Routes with a notification to try again", len(routes))
        counts = Counter(station.state for station in stations)
        by_state = GaugeMetricFamily("wetwell_stations", "Stations in each state", labels=["state"])
        for state in get_args(State):
            by_state.add_metric([state], counts[state])
        yield by_state
        yield GaugeMetricFamily("wetwell_open_alarms", "Open alarms", sum(each.open_alarms for each in stations))
        lag_s = max((station.lag_s for station in stations), default=0.0)
        yield GaugeMetricFamily("wetwell_twin_lag_seconds", "Longest wait of a stored reading for the twin", lag_s)
