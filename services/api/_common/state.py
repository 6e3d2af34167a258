"""A station's state now, in one word. One that is not heard from, or not analysed, is never `ok`."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from services._watch import Watch, watch_of
from services.alarms import WatchKind, explaining_silence
from services.api._common.context import Context
from services.store import Alarm, Progress
from twin import Status
from twin.kinds import Group, Kind, kinds_in, with_time_left

State = Literal["error", "no_data", "critical", "silent", "pending", "warning", "ok"]

LAG_LIMIT_S = 180.0
_NOT_BEGUN = Progress()
_HAVE_OWN_STATE = (Kind.TELEMETRY_SILENT, WatchKind.TWIN_FAILURE)
_HIGH_WATER = kinds_in(Group.HIGH_WATER)


@dataclass(kw_only=True, slots=True)
class StationNow:
    """`status` is the station at its last analysed reading; `lag_s` is how long newer ones have awaited the twin.

    `ok` says only that no alarm is open. `watch` says whether one could be, and `watch_note` what could go unseen.
    `twin_error` is why the last pass failed, which `state` does not say beside a critical alarm.
    `file_fault` says what is wrong with its file, while it is watched on its last good settings.
    """

    id: str
    name: str
    state: State
    reason: str | None
    watch: Watch | None
    watch_note: str | None
    twin_error: str | None
    file_fault: str | None
    simulated: bool
    timezone: str
    latitude: float | None
    longitude: float | None
    pumps: list[str]
    open_alarms: int
    lag_s: float
    status: Status | None


def stations_now(context: Context) -> list[StationNow]:
    # Progress first: a pass that ends in between can then only add alarms to it, never hide them.
    progress = context.store.passes.progress()
    alarms = defaultdict(list)
    for alarm in context.open_alarms():
        alarms[alarm.station].append(alarm)
    now, fleet = context.clock(), context.fleet()
    rows = []
    for id, station in sorted(fleet.stations.items()):
        reached = progress.get(id, _NOT_BEGUN)
        lag_s = max(0.0, (now - (reached.waiting_since or now)).total_seconds())
        own = alarms.get(id, ())
        state, reason = _state(reached, own, lag_s, now)
        watch, watch_note = watch_of(reached.status)
        rows.append(
            StationNow(
                id=id,
                name=station.name or id,
                state=state,
                reason=reason,
                watch=watch,
                watch_note=watch_note,
                twin_error=reached.error,
                file_fault=fleet.kept.get(id),
                simulated=context.simulated,
                timezone=station.timezone,
                latitude=station.latitude,
                longitude=station.longitude,
                pumps=[pump.id for pump in station.pumps],
                open_alarms=len(own),
                lag_s=round(lag_s, 3),
                status=reached.status,
            )
        )
    return rows


def _state(progress: Progress, alarms: Sequence[Alarm], lag_s: float, now: dt.datetime) -> tuple[State, str | None]:
    findings = [alarm.finding for alarm in alarms]
    critical = [each for each in findings if each.severity == "critical" and each.kind not in _HAVE_OWN_STATE]
    if critical:
        # The queue counts down; a time in this sentence would stand still.
        return "critical", with_time_left(min(critical, key=lambda each: each.kind not in _HIGH_WATER), "").message
    if progress.error is not None:
        return "error", f"The twin failed on this station: {progress.error}"
    unheard = progress.status is None or now > progress.status.silent_at
    if unheard and (cause := explaining_silence(alarms)):
        return "warning", cause.finding.message
    # Its readings may all have been kept aside, or deleted.
    if not progress.has_readings or (progress.status is None and progress.waiting_since is None):
        return "no_data", "No reading has arrived yet."
    if progress.status is None or lag_s > LAG_LIMIT_S:
        return "pending", "Readings are waiting for the twin."
    if now > progress.status.silent_at:
        return "silent", f"No reading since {progress.status.last_reading_at:%Y-%m-%d %H:%M} UTC."
    if findings:
        return "warning", findings[0].message
    return "ok", None
