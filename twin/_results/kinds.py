"""The kinds of finding, with one row for each: its label, who is told of it, and which chart shows its evidence.

The rules, alarms, work list, reports and console all read this table. A new kind needs a member of `Kind`, a row of
`KINDS`, a rule in `twin._findings`, a section of the manual and a test.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from types import MappingProxyType
from typing import Literal

from twin._results.rows import Finding, Severity


class Kind(StrEnum):
    """Each value is the member's name in lower case, and is what `Finding.kind` holds."""

    OVERFLOW = auto()
    HIGH_LEVEL = auto()
    NO_FLOW = auto()
    FORCE_MAIN_BURST = auto()
    BLOCKAGE = auto()
    FORCE_MAIN_RESTRICTION = auto()
    CHECK_VALVE_LEAK = auto()
    PUMP_NOT_STARTING = auto()
    LEVEL_SENSOR_FAULT = auto()
    LONG_RUN = auto()
    OVERCURRENT = auto()
    SHORT_CYCLING = auto()
    HIGH_H2S = auto()
    TELEMETRY_SILENT = auto()
    SULFIDE_RISK = auto()
    CAPACITY_LOSS = auto()
    BELOW_DESIGN_FLOW = auto()
    RUN_TIME_IMBALANCE = auto()
    RUN_HOURS_MISMATCH = auto()
    CYCLE_TIME_DEVIATION = auto()
    CAPACITY_SHORTFALL = auto()
    INFILTRATION = auto()
    LONG_DETENTION = auto()
    LOW_VELOCITY = auto()
    RUN_TIME_JUMP = auto()
    SET_POINTS_MOVED = auto()
    LEVEL_SCALE_CHANGED = auto()
    PUMP_CHANGED = auto()
    POWER_FAILURE = auto()
    GENERATOR_RUNNING = auto()
    PUMP_TRIPPED = auto()
    NOT_IN_AUTO = auto()
    SEAL_LEAK = auto()
    PHASE_LOSS = auto()
    PHASE_IMBALANCE = auto()
    SIGNAL_LOST = auto()


class Group(StrEnum):
    """What several kinds have in common, so that code can ask for the group and name none of them."""

    SUDDEN = auto()  # a step in flow: runs made meanwhile say nothing of the pump's usual flow
    MISLEADING = auto()  # what the level says of flow and inflow is wrong meanwhile
    ALTERS_CYCLES = auto()  # explains cycles that are longer or shorter than the design's
    ALTERS_SHARES = auto()  # explains one pump running more than another
    HIGH_WATER = auto()  # the well may spill: never shelved, and first in the alarm queue
    GAS = auto()  # always shown with the note on entry safety, and never silenced while a crew is there
    PUMP_FAILED = auto()  # the pump moves nothing, so it is no standby
    PUMP_AILING = auto()  # the pump still delivers, but may not for long
    AT_ONCE = auto()  # needs only the newest readings, so the short path raises it ahead of the twin
    NOT_CONTROLLED = auto()  # the controller says that it cannot work the pump: explains missed starts and odd runs


@dataclass(frozen=True, slots=True)
class Chart:
    """The section of a station's page that shows the evidence, the hours or daily figure shown, and what to see."""

    section: Literal["level", "runs", "flow", "daily", "sulfide"]
    hours: int | None = None
    figure: str | None = None
    hint: str | None = None


@dataclass(frozen=True, slots=True)
class OtherChart:
    """The chart for those findings of a kind that have this severity, this unit, or this name in their evidence."""

    chart: Chart
    severity: Severity | None = None
    unit: str | None = None
    evidence: str | None = None


@dataclass(frozen=True, slots=True)
class Task:
    """What a finding asks of the planner. `{pump}` in `what` stands for the pump's id.

    Of equally urgent work, the lower `rank` comes first. `within_days` counts from the finding; None is for a standing
    condition, which no deadline would cure. `log_as` is the service event that records the work.
    """

    what: str
    rank: int
    within_days: int | None = None
    log_as: Literal["cleared", "serviced", "overhauled"] | None = None
    wastes_energy: bool = False


@dataclass(frozen=True, slots=True)
class KindRow:
    """`alarm_from` is the least severity that goes to the alarm queue. Below it, or with None, it is for the planner.

    `causes` are the kinds that may lie behind this one at the same station, the likeliest first. `figure` is the field
    of `Day` or `PumpDay` that the finding is about. `outlook` is how a sentence begins that tells the time left: the
    alarm queue leaves it out, as it shows a running countdown instead.
    """

    label: str
    subject: Literal["pump", "station"]
    chart: Chart
    other_chart: OtherChart | None = None
    alarm_from: Severity | None = None
    task: Task | None = None
    groups: tuple[Group, ...] = ()
    causes: tuple[Kind, ...] = ()
    figure: str | None = None
    outlook: str | None = None


# Work that no row asks for, ranked among the work that they do.
ROUTINE_SERVICE = Task("Service {pump}", 50, log_as="serviced")
OTHER_TASK = Task("Look into this finding", 1000, 30)
# A contact that a station file names is a kind of its own. This sets it apart from the table's, now and in future.
_CONTACT = "contact_"

_RUNS = Chart("runs", hours=72)
_FLOW = Chart("flow")
_RAISES_THE_LEVEL = (
    Kind.POWER_FAILURE,
    Kind.PUMP_TRIPPED,
    Kind.NOT_IN_AUTO,
    Kind.PHASE_LOSS,
    Kind.NO_FLOW,
    Kind.PUMP_NOT_STARTING,
    Kind.BLOCKAGE,
    Kind.FORCE_MAIN_RESTRICTION,
    Kind.CHECK_VALVE_LEAK,
    Kind.LEVEL_SENSOR_FAULT,
)

_ROWS: dict[str, KindRow] = {
    Kind.OVERFLOW: KindRow(
        "Overflow",
        "station",
        Chart("level", 6),
        alarm_from="info",
        groups=(Group.HIGH_WATER, Group.AT_ONCE),
        causes=_RAISES_THE_LEVEL,
    ),
    Kind.HIGH_LEVEL: KindRow(
        "High level",
        "station",
        Chart("level", 6),
        alarm_from="info",
        groups=(Group.HIGH_WATER, Group.ALTERS_CYCLES, Group.AT_ONCE),
        causes=_RAISES_THE_LEVEL,
        outlook="At this rate it overflows in",
    ),
    Kind.NO_FLOW: KindRow(
        "No flow",
        "pump",
        Chart("level", 4, hint="the level still rising while this pump runs alone"),
        alarm_from="warning",
        groups=(Group.SUDDEN, Group.ALTERS_CYCLES, Group.ALTERS_SHARES, Group.PUMP_FAILED),
        figure="flow_lps",
    ),
    Kind.FORCE_MAIN_BURST: KindRow(
        "Force main burst",
        "station",
        _RUNS,
        alarm_from="warning",
        groups=(Group.SUDDEN, Group.ALTERS_CYCLES, Group.ALTERS_SHARES),
    ),
    Kind.BLOCKAGE: KindRow(
        "Blockage",
        "pump",
        _RUNS,
        alarm_from="warning",
        groups=(Group.SUDDEN, Group.ALTERS_CYCLES, Group.ALTERS_SHARES, Group.PUMP_AILING),
        figure="flow_lps",
    ),
    # A sudden restriction is a warning, and a gradual one is info.
    Kind.FORCE_MAIN_RESTRICTION: KindRow(
        "Force main restriction",
        "station",
        _RUNS,
        OtherChart(_FLOW, severity="info"),
        alarm_from="warning",
        task=Task("Check the air valves, then flush or pig the main", 20, 30, "cleared", wastes_energy=True),
        groups=(Group.ALTERS_CYCLES,),
        figure="hazen_williams_c",
    ),
    # A leak of over a tenth of a pump's flow is a warning, and a smaller one is info.
    Kind.CHECK_VALVE_LEAK: KindRow(
        "Check valve leak",
        "pump",
        Chart(
            "level", 12, hint="a level that climbs fastest just after a stop (shaded), ahead of a steady rise (dotted)"
        ),
        OtherChart(Chart("level", 2, hint="longer runs of the other pump"), evidence="steady"),
        alarm_from="warning",
        task=Task("Clean or reseat the check valve of {pump}", 30, 30, "cleared"),
        groups=(Group.MISLEADING, Group.ALTERS_CYCLES, Group.ALTERS_SHARES),
    ),
    Kind.PUMP_NOT_STARTING: KindRow(
        "Pump not starting",
        "pump",
        Chart("level", 24, hint="this pump's lane falling empty while the others go on"),
        alarm_from="warning",
        groups=(Group.ALTERS_SHARES, Group.PUMP_FAILED),
    ),
    Kind.LEVEL_SENSOR_FAULT: KindRow(
        "Level sensor fault",
        "station",
        Chart("level", 12, hint="a level that is flat, missing or impossible while pumps run"),
        alarm_from="warning",
        groups=(Group.MISLEADING, Group.ALTERS_CYCLES),
    ),
    Kind.LONG_RUN: KindRow(
        "Long run",
        "pump",
        Chart("level", 12, hint="a run that goes on with the well pumped down"),
        alarm_from="warning",
        groups=(Group.ALTERS_CYCLES,),
        causes=(Kind.NOT_IN_AUTO, Kind.LEVEL_SENSOR_FAULT, Kind.NO_FLOW),
    ),
    Kind.OVERCURRENT: KindRow(
        "Overcurrent",
        "pump",
        _RUNS,
        alarm_from="warning",
        groups=(Group.PUMP_AILING,),
        causes=(Kind.PHASE_LOSS, Kind.FORCE_MAIN_BURST, Kind.BLOCKAGE),
        figure="current_a",
    ),
    Kind.SHORT_CYCLING: KindRow(
        "Short cycling",
        "station",
        Chart("daily", figure="starts"),
        alarm_from="warning",
        groups=(Group.ALTERS_CYCLES,),
        causes=(Kind.LEVEL_SENSOR_FAULT, Kind.CHECK_VALVE_LEAK, Kind.PUMP_TRIPPED, Kind.PUMP_NOT_STARTING),
        figure="starts_per_hour",
    ),
    Kind.HIGH_H2S: KindRow(
        "High H2S", "station", Chart("daily", figure="h2s"), alarm_from="warning", groups=(Group.GAS, Group.AT_ONCE)
    ),
    Kind.TELEMETRY_SILENT: KindRow(
        "Telemetry silent", "station", Chart("level", 12), alarm_from="warning", causes=(Kind.POWER_FAILURE,)
    ),
    # Modelled gas wakes nobody: only measured gas does.
    Kind.SULFIDE_RISK: KindRow(
        "Sulfide risk",
        "station",
        Chart("sulfide"),
        task=Task("Sample the outlet for sulfide, and consider flushing or dosing", 100),
        groups=(Group.GAS,),
        figure="retention_mean_h",
    ),
    Kind.CAPACITY_LOSS: KindRow(
        "Capacity loss",
        "pump",
        _FLOW,
        task=Task("Overhaul {pump}", 10, 30, "overhauled", wastes_energy=True),
        groups=(Group.ALTERS_CYCLES,),
        figure="flow_lps",
    ),
    Kind.BELOW_DESIGN_FLOW: KindRow(
        "Below design flow",
        "pump",
        _FLOW,
        task=Task("Find why {pump} is under its design flow", 60, 90, "overhauled"),
        groups=(Group.ALTERS_CYCLES,),
        figure="flow_lps",
    ),
    Kind.RUN_TIME_IMBALANCE: KindRow(
        "Run time imbalance",
        "station",
        Chart("daily", figure="hours"),
        task=Task("Check the pumps' trips and their rotation", 40, 30),
    ),
    Kind.RUN_HOURS_MISMATCH: KindRow(
        "Run hours mismatch",
        "pump",
        Chart("daily", figure="hours"),
        alarm_from="warning",
        task=Task("Check the hour meter, start counter and running signal of {pump}", 70, 60),
    ),
    Kind.CYCLE_TIME_DEVIATION: KindRow(
        "Cycle time deviation",
        "station",
        Chart("daily", figure="cycle"),
        task=Task("Compare the controller's set points with the station file", 80, 60),
        figure="cycle_min",
    ),
    Kind.CAPACITY_SHORTFALL: KindRow(
        "Capacity shortfall",
        "station",
        Chart("daily", figure="peak"),
        task=Task("Find the source of the peak inflow, or plan more capacity", 90),
    ),
    Kind.INFILTRATION: KindRow(
        "Infiltration",
        "station",
        Chart("daily", figure="night"),
        OtherChart(Chart("daily", figure="inflow"), unit="m3"),
        task=Task("Survey the catchment for infiltration", 110),
        figure="inflow_m3",
    ),
    Kind.LONG_DETENTION: KindRow(
        "Long detention",
        "station",
        Chart("daily", figure="detention"),
        task=Task("Lower the start level", 130),
        figure="detention_min",
    ),
    Kind.LOW_VELOCITY: KindRow(
        "Low velocity",
        "station",
        Chart("daily", figure="velocity"),
        task=Task("Flush the main daily at full flow", 120),
    ),
    Kind.RUN_TIME_JUMP: KindRow("Run time jump", "station", Chart("daily", figure="hours"), alarm_from="warning"),
    Kind.SET_POINTS_MOVED: KindRow(
        "Set points moved",
        "station",
        Chart("level", 72, hint="pumps that start or stop at other levels than before"),
        task=Task("Bring the set points in the station file up to date", 75, 30),
        groups=(Group.ALTERS_CYCLES,),
    ),
    Kind.LEVEL_SCALE_CHANGED: KindRow(
        "Level scale changed",
        "station",
        _RUNS,
        task=Task("Check the level sensor's range", 5, 7),
        groups=(Group.ALTERS_CYCLES,),
    ),
    Kind.PUMP_CHANGED: KindRow(
        "Pump changed",
        "pump",
        _FLOW,
        task=Task("Log the new pump {pump}, and enter its design values in the station file", 65, 30),
        groups=(Group.ALTERS_CYCLES, Group.ALTERS_SHARES),
        figure="flow_lps",
    ),
    Kind.POWER_FAILURE: KindRow(
        "Power failure",
        "station",
        Chart("level", 6),
        alarm_from="warning",
        groups=(Group.AT_ONCE, Group.NOT_CONTROLLED, Group.ALTERS_CYCLES),
    ),
    Kind.GENERATOR_RUNNING: KindRow(
        "Generator running",
        "station",
        Chart("level", 6),
        alarm_from="warning",
        groups=(Group.AT_ONCE,),
        causes=(Kind.POWER_FAILURE,),
    ),
    Kind.PUMP_TRIPPED: KindRow(
        "Pump tripped",
        "pump",
        Chart("level", 12),
        alarm_from="warning",
        groups=(Group.AT_ONCE, Group.NOT_CONTROLLED, Group.ALTERS_SHARES, Group.PUMP_FAILED),
        causes=(Kind.POWER_FAILURE, Kind.PHASE_LOSS, Kind.OVERCURRENT, Kind.BLOCKAGE, Kind.PHASE_IMBALANCE),
    ),
    Kind.NOT_IN_AUTO: KindRow(
        "Not in auto",
        "pump",
        Chart("level", 12),
        alarm_from="warning",
        groups=(Group.AT_ONCE, Group.NOT_CONTROLLED, Group.ALTERS_CYCLES, Group.ALTERS_SHARES, Group.PUMP_FAILED),
        causes=(Kind.POWER_FAILURE,),
    ),
    Kind.SEAL_LEAK: KindRow(
        "Seal leak", "pump", Chart("level", 24), alarm_from="warning", groups=(Group.AT_ONCE, Group.PUMP_AILING)
    ),
    Kind.PHASE_LOSS: KindRow("Lost phase", "pump", _RUNS, alarm_from="warning", groups=(Group.PUMP_AILING,)),
    Kind.PHASE_IMBALANCE: KindRow("Phase imbalance", "pump", _RUNS, alarm_from="warning", groups=(Group.PUMP_AILING,)),
    Kind.SIGNAL_LOST: KindRow("Signal lost", "station", Chart("level", 12), alarm_from="warning"),
}
KINDS: Mapping[str, KindRow] = MappingProxyType(_ROWS)


def row_of(kind: str) -> KindRow:
    """The kind's row. One that the table lacks gets a plain row that goes by its severity, so that it is not lost."""
    if row := KINDS.get(kind):
        return row
    label = kind.removeprefix(_CONTACT).replace("_", " ").capitalize()
    return KindRow(label, "station", Chart("level", 24), alarm_from="warning")


def contact_kind(name: str) -> str:
    """The kind of finding that a station file's own contact raises. `name` is its signal, without any pump."""
    return _CONTACT + name


def is_raised_at_once(kind: str) -> bool:
    """Whether the short path raises and clears it, as it does every contact that a station file names."""
    return kind.startswith(_CONTACT) or (kind in KINDS and Group.AT_ONCE in KINDS[kind].groups)


def kinds_in(*groups: Group) -> frozenset[str]:
    """The kinds that belong to any of these groups."""
    return frozenset(kind for kind, row in KINDS.items() if not set(groups).isdisjoint(row.groups))


def in_words(kind: str) -> str:
    """The label as it stands inside a sentence: "high H2S"."""
    label = row_of(kind).label
    return label[:1].lower() + label[1:]


def chart_of(finding: Finding) -> Chart:
    """The chart that shows this finding's evidence."""
    row = row_of(finding.kind)
    other = row.other_chart
    applies = (
        other is not None
        and other.severity in (None, finding.severity)
        and other.unit in (None, finding.unit)
        and other.evidence in (None, *finding.evidence)
    )
    return other.chart if other and applies else row.chart
