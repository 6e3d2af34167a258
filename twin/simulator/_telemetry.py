"""What a simulated station reports and when, with the kinds of telemetry that utilities have by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Literal, get_args

from twin.simulator._require import require

Contact = Literal["power_fail", "generator_running", "high_float", "overflow_switch", "tripped", "auto", "seal_leak"]
Counter = Literal["run_hours", "starts", "flow_total", "volume"]
Current = Literal["current", "current_l1", "current_l2", "current_l3", "total_current"]
Signal = Literal["level", "flow", "running", "speed", "power", "rain", Current, Counter, Contact]


@dataclass(frozen=True, kw_only=True)
class Round:
    """Someone reads the meters once a day, within `spread_h` of the local `hour`.

    With `date_only` the time is not written down, and the readings are stamped with that date's local midnight.
    """

    hour: float = 9.0
    spread_h: float = 1.5
    weekdays_only: bool = False
    date_only: bool = False

    def __post_init__(self) -> None:
        require(0 <= self.spread_h <= self.hour < 24 - self.spread_h, "a round must fall within its own day")


@dataclass(frozen=True, kw_only=True)
class Sensors:
    """What is reported, and how badly. `gaps` are (start day, end day). `deadband_m` turns on report by exception.

    `on_switching` also sends `running` and the contacts within a second of each change. A `round` replaces the scans.
    """

    signals: tuple[Signal, ...] = ("level", "current", "run_hours")
    period_s: float = 30.0
    jitter_s: float = 0.0
    level_noise_m: float = 0.003
    level_step_m: float = 0.001
    lost_echo_share: float = 0.0
    noise: float = 0.01
    inrush: float = 5.0
    idle_current_a: float = 0.0
    hours_step_h: float = 0.01
    hours_at_start_h: float = 1200.0
    hours_reset_day: float | None = None
    hours_rollover_h: float | None = None
    gaps: tuple[tuple[float, float], ...] = ()
    deadband_m: float | None = None
    heartbeat_s: float = 900.0
    on_switching: bool = False
    round: Round | None = None

    def __post_init__(self) -> None:
        for signal in self.signals:
            require(signal in get_args(Signal), f"no signal {signal!r}: choose from {', '.join(get_args(Signal))}")
        require(0 <= self.jitter_s < self.period_s, "period_s must be positive, and jitter_s less than it")
        require(self.heartbeat_s >= 1, "heartbeat_s must be at least 1")
        require(self.hours_rollover_h is None or self.hours_rollover_h > 0, "hours_rollover_h must be positive")


_POLL_5 = Sensors(signals=("level", "current", "run_hours", "starts"), period_s=300, level_step_m=0.01)
_POLL_15 = replace(_POLL_5, period_s=900)
_DAILY = Sensors(signals=("run_hours", "starts"), hours_step_h=0.1, round=Round())

TELEMETRY: Mapping[str, Sensors] = MappingProxyType(
    {
        "fast": Sensors(),
        "events": Sensors(signals=("level", "running"), period_s=900, level_step_m=0.01, on_switching=True),
        "floats": Sensors(signals=("running",), period_s=3600, on_switching=True),
        "poll5": _POLL_5,
        "poll15": _POLL_15,
        "daily": _DAILY,
        "poll5_no_counters": replace(_POLL_5, signals=("level", "current", "run_hours")),
        "poll15_no_counters": replace(_POLL_15, signals=("level", "current", "run_hours")),
        "poll5_coarse": replace(_POLL_5, hours_step_h=0.1),
        "poll15_coarse": replace(_POLL_15, hours_step_h=0.1),
        "weekdays": replace(_DAILY, round=Round(weekdays_only=True)),
        "daily_dates": replace(_DAILY, round=Round(date_only=True)),
        "daily_hours": replace(_DAILY, signals=("run_hours",)),
        "total_current": Sensors(signals=("level", "total_current")),
        "totaliser": Sensors(signals=("flow_total", "run_hours", "starts"), period_s=900),
        "daily_volumes": replace(_DAILY, signals=("volume", "run_hours")),
    }
)
