"""The kinds of telemetry that utilities have, by name."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from twin.simulator._scenario import Round, Sensors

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
