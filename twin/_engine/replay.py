"""The one twin, live or replayed: a fold over the station's local days."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from twin._engine import prospect, vigil
from twin._engine.checkpoint import Checkpoint, Memory, from_json, to_json
from twin._engine.conclude_day import Outcome, conclude_day
from twin._engine.measure_day import Measured, measure_days
from twin._flow.estimate import UNNAMED
from twin._flow.pump_model import model_pump
from twin._flow.upstream_runs import switches_of
from twin._model.readings import Record
from twin._model.service_events import ServiceEvent
from twin._model.station import Station
from twin._results.rows import Day, Finding, Results, Run, Status

# Raise it whenever the same readings would give other results: stored results are then recomputed.
TWIN_VERSION = 2


@dataclass(frozen=True, kw_only=True)
class Step:
    """One day's results: the runs that ended and the findings that cleared in it.

    The last step also holds the runs and findings still open, and the status. It never has a checkpoint, so
    resuming from any checkpoint and replacing every later step gives what a replay from the start gives. Its `vigil`
    is what `look_out` goes on from, and its `prospect` what `twin.outlook` does.
    """

    day: Day
    runs: list[Run]
    findings: list[Finding]
    checkpoint: Checkpoint | None
    status: Status | None
    vigil: str | None = None
    prospect: str | None = None


def replay(
    station: Station,
    record: Record,
    *,
    after: Checkpoint | None = None,
    now: dt.datetime | None = None,
    service_events: Sequence[ServiceEvent] = (),
    upstream_runs: Mapping[str, Sequence[Run]] | None = None,
) -> Iterator[Step]:
    """A step for each day that has readings, from the start or from a checkpoint. `now` decides silence alone.

    A checkpoint that cannot be read raises CheckpointError, before the first step. `upstream_runs` is as for
    `analyze`; a checkpoint holds only while the runs up to its `settled_s` stay the same.
    """
    memory = from_json(after.memory) if after else Memory()
    for measured, outcome in _days(station, record, memory, now, service_events, upstream_runs):
        seen, window, status, checkpoint = measured.seen, measured.seen.window, outcome.status, None
        if window.closed_s is not None:
            settled_s = max(window.until_s, window.closed_s)
            if record.next_reading_s(settled_s) is not None:
                checkpoint = Checkpoint(date=window.day.date, settled_s=settled_s, memory=to_json(memory))
        yield Step(
            day=outcome.day,
            runs=outcome.runs,
            findings=outcome.findings,
            checkpoint=checkpoint,
            status=status,
            vigil=vigil.write(vigil.hand_over(seen, memory)) if status else None,
            prospect=prospect.write(prospect.hand_over(measured, memory, status)) if status else None,
        )


def analyze(
    station: Station,
    record: Record,
    *,
    now: dt.datetime | None = None,
    service_events: Sequence[ServiceEvent] = (),
    ahead: Callable[[Iterator[Any]], Iterator[Any]] | None = None,
    upstream_runs: Mapping[str, Sequence[Run]] | None = None,
) -> Results:
    """Replay a whole record. Runs come in order of (start, pump), findings of (raised_at, kind, pump).

    `upstream_runs` has, by station id, the runs of the stations that pump into this one. Their pulses are then taken
    off the inflow before the pumps' flows are measured.

    `ahead` has no effect. It is accepted so that programs which pass it keep working.
    """
    outcomes = [outcome for _, outcome in _days(station, record, Memory(), now, service_events, upstream_runs)]
    runs = [run for outcome in outcomes for run in outcome.runs]
    findings = [finding for outcome in outcomes for finding in outcome.findings]
    return Results(
        station=station.id,
        runs=sorted(runs, key=lambda run: (run.start, run.pump or "")),
        days=[outcome.day for outcome in outcomes],
        findings=sorted(findings, key=lambda finding: (finding.raised_at, finding.kind, finding.pump or "")),
        status=outcomes[-1].status if outcomes else None,
    )


def _days(
    station: Station,
    record: Record,
    memory: Memory,
    now: dt.datetime | None,
    service_events: Sequence[ServiceEvent],
    upstream_runs: Mapping[str, Sequence[Run]] | None,
) -> Iterator[tuple[Measured, Outcome]]:
    models = [model_pump(station, pump) for pump in (*station.pumps, UNNAMED)]
    for measured in measure_days(station, models, record, memory, switches_of(upstream_runs or {})):
        window = measured.seen.window
        services = [event for event in service_events if measured.since_s <= event.at.timestamp() < window.day.end_s]
        yield measured, conclude_day(station, models, measured, memory, services, now.timestamp() if now else None)
