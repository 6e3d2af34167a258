"""Made-up readings and twin rows, for testing what is built on the twin."""

import datetime as dt
from functools import partial

from ingest.mqtt import Batch, Reading
from services import alarms
from twin import Checkpoint, Day, Finding, Status, Step

T0 = dt.datetime(2026, 3, 1, tzinfo=dt.UTC)
T0_US = int(T0.timestamp()) * 10**6


def at(hours):
    return T0 + dt.timedelta(hours=hours)


def add(store, *readings, station="mill", signal="level"):
    """Store (hours after T0, value) pairs, and return how many were new or changed."""
    rows = [Reading(station, signal, T0_US + round(hours * 3600e6), value) for hours, value in readings]
    return store.add_batch(Batch(readings=rows, rejects=[]))


def finding(raised, cleared=None, kind="high_level", pump=None, severity="warning", **more):
    cleared_at = None if cleared is None else at(cleared)
    return Finding(
        kind=kind, pump=pump, severity=severity, raised_at=at(raised), cleared_at=cleared_at, message=kind, **more
    )


def status(last_reading, **more):
    return Status(last_reading_at=at(last_reading), silent_at=at(last_reading + 1), **more)


def step(day, runs=(), findings=(), status=None):
    """Day 0 is T0's. Unless it has a status, the step has a checkpoint that is settled at its midnight."""
    date, end = at(24 * day).date(), at(24 * day + 24)
    memory = f'{{"until_s": {end.timestamp()}}}'
    checkpoint = None if status else Checkpoint(date=date, settled_s=end.timestamp(), memory=memory).afresh()
    return Step(
        day=Day(date=date, coverage=1.0), runs=list(runs), findings=list(findings), checkpoint=checkpoint, status=status
    )


def recompute(store, steps, station="mill", now=T0):
    """Store `steps` as all of a station's results, as a pass after a changed station file does."""
    for fingerprint in ("before", "after"):
        store.passes.enrol({station: fingerprint}, "test", now)
    claim = store.passes.claim(station, "after", "test", now)
    assert store.passes.finish(claim, steps, partial(alarms.revise, station, now))
