"""What a piece of logged work did: to the twin, and to the flow."""

import datetime as dt
import math
from dataclasses import dataclass
from statistics import fmean, median

from services.maintenance._figures import why_unknown
from services.store import RUNS_WITHIN_DAYS, FlowsAround, LoggedService, ServiceKind, Store
from twin import Station
from twin.kinds import Group, in_words, kinds_in

_FEWEST_RUNS = 3
_RUNS = 20
_RUNS_BEFORE_CLEARING = 7  # a blockage may be only hours old
_LATELY = dt.timedelta(days=1)  # a fault may clear some hours before the time that is logged
_MARGIN_90 = 1.645 * 1.253  # of a median, in standard errors of the mean
_FIGURES = ("flow_before_lps", "flow_after_lps", "flow_regained_lps", "flow_regained_pct", "flow_margin_lps")


@dataclass(kw_only=True, slots=True)
class ServiceRow:
    """`pump` is null for the force main. `flow_regained_lps` is good to ± `flow_margin_lps`."""

    id: int
    station: str
    station_name: str
    pump: str | None
    kind: ServiceKind
    at: dt.datetime
    who: str
    note: str
    logged_at: dt.datetime
    withdrawn_at: dt.datetime | None
    withdrawn_by: str | None
    withdrawn_note: str | None
    effect: str
    flow_before_lps: float | None = None
    flow_after_lps: float | None = None
    flow_regained_lps: float | None = None
    flow_regained_pct: float | None = None
    flow_margin_lps: float | None = None
    why_unknown: str | None = None


def service_row(store: Store, service: LoggedService, station: Station | None) -> ServiceRow:
    """`station` is None if it has left the fleet."""
    row = ServiceRow(
        id=service.id,
        station=service.station,
        station_name=(station.name if station else None) or service.station,
        pump=service.pump,
        kind=service.kind,
        at=service.at,
        who=service.who,
        note=service.note,
        logged_at=service.logged_at,
        withdrawn_at=service.withdrawn_at,
        withdrawn_by=service.withdrawn_by,
        withdrawn_note=service.withdrawn_note,
        effect=_effect(service),
    )
    pumps = [pump for pump in station.pumps if service.pump in (None, pump.id)] if station else []
    if service.withdrawn_at:
        reason = "the entry was withdrawn"
    elif not pumps:
        reason = "the station or the pump has left the fleet"
    elif fault := _misleading_fault(store, service):
        reason = f"the runs before the work cannot be compared, as there was a {in_words(fault)}"
    elif fixed := [pump.id for pump in pumps if not pump.variable_speed]:
        reason = _add_flows(row, store.service_log.flows_around(service, fixed))
    else:
        reason = "runs at varying speed cannot be compared"
    row.why_unknown = why_unknown(row, dict.fromkeys(_FIGURES, reason))
    return row


def _misleading_fault(store: Store, service: LoggedService) -> str | None:
    """Backflow passes for inflow, and so adds to the flow worked out for any pump. A faulty level misleads too."""
    findings = store.results.findings(service.station, service.at - _LATELY, service.at)
    return next((each.kind for each in findings if each.kind in kinds_in(Group.MISLEADING)), None)


def _effect(service: LoggedService) -> str:
    if service.withdrawn_at:
        return "Withdrawn."
    count = "The count of run hours and starts begins again." if service.pump and service.kind != "cleared" else ""
    if service.kind in ("cleared", "serviced"):
        baseline = "The baseline stays."
    elif service.frozen:
        baseline = "The baseline stays, as the readings of that time are no longer kept."
    else:
        baseline = f"{service.pump or 'Every pump'} gets a new baseline from its next three sound days."
    return f"{baseline} {count}".strip()


def _add_flows(row: ServiceRow, pumps: list[FlowsAround]) -> str:
    """For the main, the mean of its pumps. Returns why the figures are not known, if they are not."""
    most_before = _RUNS_BEFORE_CLEARING if row.kind == "cleared" else _RUNS
    pumps = [FlowsAround(each.before_lps[:most_before], each.after_lps[:_RUNS]) for each in pumps]
    begun = [each for each in pumps if len(each.before_lps) >= _FEWEST_RUNS]
    if not begun:
        return f"needs {_FEWEST_RUNS} runs of measured flow in the {RUNS_WITHIN_DAYS} days before the work"
    whole = [each for each in begun if len(each.after_lps) >= _FEWEST_RUNS]
    before = fmean(median(each.before_lps) for each in whole or begun)
    row.flow_before_lps = round(before, 2)
    if not whole:
        return f"needs {_FEWEST_RUNS} runs of measured flow after the work"
    after = fmean(median(each.after_lps) for each in whole)
    row.flow_after_lps, row.flow_regained_lps = round(after, 2), round(after - before, 2)
    variance = sum(_scatter(side) ** 2 / len(side) for each in whole for side in each)
    row.flow_margin_lps = round(_MARGIN_90 * math.sqrt(variance) / len(whole), 2)
    if before > 0.15 * after:
        row.flow_regained_pct = round(100 * (after / before - 1), 1)
    return "the pump moved next to nothing before"


def _scatter(flows: list[float]) -> float:
    """A standard deviation that one wild run does not move."""
    middle = median(flows)
    return 1.4826 * median(abs(flow - middle) for flow in flows)
