"""What the twin reports. A figure that it cannot know is None, and `unknown` maps its name to the reason.

These rows are stored as JSON, so a field added later needs a default.
"""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from twin.sulfide import GAS_NOTE, CorrosionBand, HealthBand, OdourBand

Severity = Literal["critical", "warning", "info"]
FlowSource = Literal["drawdown", "meter", "model", "cycles", "counters", "tested", "design"]
# A value for each hour from local midnight: 23 or 25 when the clocks change. None for an hour that is not known.
Hourly = list[float | None]


@dataclass(kw_only=True, slots=True)
class Run:
    """One pump, from switch-on to switch-off. `pump` is None where no signal tells which pump drew the well down."""

    pump: str | None
    start: dt.datetime
    end: dt.datetime | None
    flow_lps: float | None = None
    flow_source: FlowSource | None = None
    volume_m3: float | None = None
    current_a: float | None = None
    retention_mean_h: float | None = None
    retention_max_h: float | None = None
    # The run was counted and not seen to switch, so its start and end are estimates between two readings.
    estimated: bool = False
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(kw_only=True, slots=True)
class PumpDay:
    starts: int | None = None
    run_hours: float | None = None
    starts_per_hour_max: int | None = None
    starts_per_hour_limit: float | None = None
    flow_lps: float | None = None
    flow_low_lps: float | None = None
    flow_high_lps: float | None = None
    flow_source: FlowSource | None = None
    design_flow_lps: float | None = None
    baseline_flow_lps: float | None = None
    velocity_m_s: float | None = None
    design_velocity_m_s: float | None = None
    pumped_m3: float | None = None
    current_a: float | None = None
    flow_of_baseline_pct: float | None = None
    head_m: float | None = None
    curve_head_m: float | None = None
    energy_kwh: float | None = None
    kwh_per_m3: float | None = None
    wasted_kwh: float | None = None
    wasted_cost: float | None = None
    trend_pct_per_month: float | None = None
    overhaul_earliest: dt.date | None = None
    overhaul_latest: dt.date | None = None
    # What the counters advanced across gaps in the readings that ended on this day, beyond `run_hours` and `starts`.
    gap_run_hours: float = 0.0
    gap_starts: int = 0
    # What `pumped_m3` rests on where nothing measures the flow: run hours times the tested or the design flow.
    volume_source: FlowSource | Literal["measured"] = "measured"
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(kw_only=True, slots=True)
class SulfideSample:
    """A measurement beside the models' central value and the fitted one: mg/L for `sulfide`, ppm for `h2s`."""

    time: dt.datetime
    signal: Literal["sulfide", "h2s"]
    measured: float
    modelled: float
    fitted: float | None = None


@dataclass(kw_only=True, slots=True)
class SulfideFit:
    """The site's rate over the models' central one, with its 90% interval. `samples` are this day's alone."""

    signal: Literal["sulfide", "h2s"]
    factor: float
    factor_low: float
    factor_high: float
    sampled_days: int
    last_sampled: dt.date
    scatter_pct: float
    samples: list[SulfideSample] = field(default_factory=list)


@dataclass(kw_only=True, slots=True)
class Day:
    """One local day. `coverage` is the share of it that has readings; totals are those of that part."""

    date: dt.date
    coverage: float
    inflow_m3: float | None = None
    design_inflow_m3: float | None = None
    inflow_min_lps: float | None = None
    inflow_peak_lps: float | None = None
    rain_mm: float | None = None
    # The part of `inflow_m3` that came because of rain, this day's or earlier.
    rain_inflow_m3: float | None = None
    pumped_m3: float | None = None
    spill_min: float | None = None
    spill_m3: float | None = None
    energy_kwh: float | None = None
    kwh_per_m3: float | None = None
    velocity_max_m_s: float | None = None
    hazen_williams_c: float | None = None
    fill_min: float | None = None
    design_fill_min: float | None = None
    run_min: float | None = None
    design_run_min: float | None = None
    cycle_min: float | None = None
    design_cycle_min: float | None = None
    starts_per_hour: float | None = None
    design_starts_per_hour: float | None = None
    detention_min: float | None = None
    design_detention_min: float | None = None
    level_max_m: float | None = None
    temperature_c: float | None = None
    retention_mean_h: float | None = None
    retention_max_h: float | None = None
    design_retention_h: float | None = None
    sulfide_mg_l: float | None = None
    sulfide_low_mg_l: float | None = None
    sulfide_high_mg_l: float | None = None
    retention_over_limit_pct: float | None = None
    scoured: bool | None = None
    sulfide_load_kg: float | None = None
    sulfide_assumed: dict[str, float] = field(default_factory=dict)
    sulfide_fit: SulfideFit | None = None
    corrosion_band: CorrosionBand | None = None
    h2s_share_pct: float | None = None
    h2s_ceiling_ppm: float | None = None
    h2s_mean_ppm: float | None = None
    h2s_max_ppm: float | None = None
    odour_band: OdourBand | None = None
    health_band: HealthBand | None = None
    gas_note: str = GAS_NOTE
    hourly_inflow_lps: Hourly | None = None
    hourly_rain_mm: Hourly | None = None
    hourly_outflow_m3: Hourly | None = None
    hourly_retention_h: Hourly | None = None
    hourly_sulfide_mg_l: Hourly | None = None
    pumps: dict[str, PumpDay] = field(default_factory=dict)
    # By figure: what it assumes, where that is more than the station file states.
    caveats: dict[str, str] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Quantity:
    """A figure in a finding's sentence, in the SI `unit`.

    It is rounded as one would say it (`spoken`: whole from 20 up, else to a tenth), to `hundredths`, or, for a limit
    or a constant, shown `as_given`.
    """

    value: float
    unit: str
    rounding: Literal["spoken", "hundredths", "as_given"] = "spoken"


@dataclass(kw_only=True, slots=True)
class Finding:
    """At most one finding of a kind is open for a pump (or, with `pump` None, for the station) at a time.

    `critical` and `warning` need someone now; `info` is for the planner. `message` is in SI units. Where it holds
    figures that US units would change, `template` has a `{name}` for each of those `quantities`, and
    `twin.kinds.sentence` writes it in either system.
    """

    kind: str
    pump: str | None
    severity: Severity
    raised_at: dt.datetime
    cleared_at: dt.datetime | None = None
    message: str
    observed: float | None = None
    expected: float | None = None
    unit: str | None = None
    evidence: dict[str, float] = field(default_factory=dict)
    template: str | None = None
    quantities: dict[str, Quantity] = field(default_factory=dict)
    # The last reading that showed the fault, where the finding outlasts it.
    shown_at: dt.datetime | None = None


@dataclass(kw_only=True, slots=True)
class Status:
    """The station at its last reading. With no further reading by `silent_at`, it counts as silent."""

    last_reading_at: dt.datetime
    silent_at: dt.datetime
    level_m: float | None = None
    inflow_lps: float | None = None
    # With the pumps that run now, and its likely range. It runs on from the last level if that has stopped coming.
    time_to_overflow_min: float | None = None
    time_to_overflow_low_min: float | None = None
    time_to_overflow_high_min: float | None = None
    # If every pump stops now and no more rain falls. It is only the least where the sewer's storage is not known.
    holding_time_min: float | None = None
    holding_time_is_least: bool = False
    # By figure: what it assumes, where that is more than the station file states.
    caveats: dict[str, str] = field(default_factory=dict)
    running: list[str] = field(default_factory=list)
    # What the station sends, in a sentence, and for each kind of finding that this cannot show, what would unlock it.
    telemetry: str = ""
    not_watched: dict[str, str] = field(default_factory=dict)
    unknown: dict[str, str] = field(default_factory=dict)
    # When each signal was last read, those that have stopped while others go on, and the last level that was believed.
    last_readings: dict[str, dt.datetime] = field(default_factory=dict)
    stopped: list[str] = field(default_factory=list)
    level_at: dt.datetime | None = None


@dataclass(kw_only=True, slots=True)
class Results:
    station: str
    runs: list[Run]
    days: list[Day]
    findings: list[Finding]
    status: Status | None
