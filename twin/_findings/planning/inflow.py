"""More inflow than there should be: for the pumps (`capacity_shortfall`) or for the catchment (`infiltration`).

A shortfall is a peak hour's inflow above the firm capacity: what the pumps lift together with the largest out, less
what running in parallel costs them. It needs two pumps or more, and a flow for each.

Infiltration has two tests. Ground water: the week's median of the night's least inflow has risen over the driest
week's by more than `night_inflow_rise`. Storm water: a day's inflow is over `wet_day_ratio` times the fortnight's
median. Both need a week of whole days, and neither sees infiltration that was there from the start.
"""

from dataclasses import dataclass, field
from statistics import median

from twin._base.calendar import DAY_S, WHOLE_DAY
from twin._baseline.history import FlowHistory
from twin._figures.capacity import CapacityRecord, firm_flow
from twin._findings.context import MISLEADING, ClosedDay
from twin._results.kinds import Kind
from twin._results.rows import Quantity
from twin._results.sentences import phrase

# A median over whole weeks is not moved by weekends, nor by a wet day or two.
_WEEK = 7
# A storm's finding stays open for this long, so that it reaches the monthly plan.
_REMEMBERED_S = 30 * DAY_S
# A smaller daily inflow is that of a few households. It comes and goes with their people, and not with the weather.
_LEAST_DAILY_M3 = 10
# A rise must also be this share of the mean inflow, since a night flow near zero doubles on nothing.
_LEAST_RISE = 0.1


@dataclass(kw_only=True, slots=True)
class InflowMemory:
    """`nights_lps` are the last week's, `volumes_m3` the last fortnight's, and `dry_night_lps` the driest week's night.

    `short_s` is when the capacity last fell short, and `wet_s` when the last wet day ended.
    """

    short_s: float = 0.0
    wet_s: float = 0.0
    nights_lps: list[float] = field(default_factory=list)
    volumes_m3: list[float] = field(default_factory=list)
    dry_night_lps: float | None = None
    capacity: CapacityRecord = field(default_factory=CapacityRecord)


def check_capacity(closed: ClosedDay, memory: InflowMemory, histories: dict[str, FlowHistory]) -> None:
    today, peak_lps = closed.today, closed.day.inflow_peak_lps
    if closed.at_s - memory.short_s > _REMEMBERED_S:
        today.log.clear(Kind.CAPACITY_SHORTFALL, None, closed.at_s)
    flows, record = [], memory.capacity
    record.designed = []
    for (pump, history), model in zip(histories.items(), today.models[:-1], strict=False):
        usual = history.usual if history.in_volume else None
        flows.append(usual.flow if usual else model.design_flow_m3_s or 0.0)
        record.designed += [] if usual else [pump]
    firm_lps = record.firm_lps = 1000 * firm_flow(flows, today.flows.friction_share) if all(flows) else None
    if today.log.spans_s(MISLEADING):
        return
    record.add_peak(closed.day)
    if not peak_lps or not firm_lps or peak_lps <= firm_lps:
        return
    memory.short_s = closed.at_s
    earlier = today.log.find(Kind.CAPACITY_SHORTFALL)
    if earlier is None or peak_lps > (earlier.observed or 0):
        today.log.report(
            Kind.CAPACITY_SHORTFALL,
            None,
            "info",
            closed.at_s,
            phrase(
                "Inflow reached {peak} for an hour on {date}, but with its largest pump out the station lifts "
                "{firm_capacity}. One failure in such weather would fill the well. Likely storm water or growth: look "
                "for the source, or plan more capacity.",
                peak=Quantity(peak_lps, "L/s"),
                date=closed.day.date,
                firm_capacity=Quantity(firm_lps, "L/s"),
            ),
            (peak_lps, firm_lps, "L/s"),
        )


def check_infiltration(closed: ClosedDay, memory: InflowMemory) -> None:
    log, day, limits = closed.today.log, closed.day, closed.today.station.limits
    if day.coverage < WHOLE_DAY or day.inflow_m3 is None or day.inflow_min_lps is None or log.spans_s(MISLEADING):
        return
    usual_m3 = median(memory.volumes_m3) if len(memory.volumes_m3) >= _WEEK else 0.0
    memory.nights_lps = [*memory.nights_lps[1 - _WEEK :], day.inflow_min_lps]
    memory.volumes_m3 = [*memory.volumes_m3[1 - 2 * _WEEK :], day.inflow_m3]
    if usual_m3 < _LEAST_DAILY_M3:
        return
    night_lps = median(memory.nights_lps)
    dry_lps = memory.dry_night_lps = min(night_lps, memory.dry_night_lps or night_lps)
    allowed_lps = max(dry_lps * limits.night_inflow_rise_pct / 100, _LEAST_RISE * 1000 * usual_m3 / DAY_S)
    if night_lps - dry_lps > allowed_lps:
        log.report(
            Kind.INFILTRATION,
            None,
            "info",
            closed.at_s,
            phrase(
                "The night's least inflow has risen from {dry_night} to {night} for a week. Likely ground water or a "
                "water main leaking into the sewer: survey the catchment at night.",
                dry_night=Quantity(dry_lps, "L/s"),
                night=Quantity(night_lps, "L/s"),
            ),
            (night_lps, dry_lps, "L/s"),
            extra_m3_per_day=(night_lps - dry_lps) * DAY_S / 1000,
        )
    elif day.inflow_m3 > limits.wet_day_ratio * usual_m3:
        memory.wet_s = closed.at_s
        log.report(
            Kind.INFILTRATION,
            None,
            "info",
            closed.at_s,
            phrase(
                "{inflow} flowed in on {date}, {ratio:.1f} times the usual {usual_inflow}. Likely roofs or drains "
                "connected to the sewer: smoke-test the catchment.",
                inflow=Quantity(day.inflow_m3, "m3"),
                date=day.date,
                ratio=day.inflow_m3 / usual_m3,
                usual_inflow=Quantity(usual_m3, "m3"),
            ),
            (day.inflow_m3, usual_m3, "m3"),
        )
    elif night_lps - dry_lps < allowed_lps / 2 and closed.at_s - memory.wet_s > _REMEMBERED_S:
        log.clear(Kind.INFILTRATION, None, closed.at_s)
