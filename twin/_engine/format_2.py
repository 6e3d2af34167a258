"""The step from checkpoint format 1 to format 2, which only adds fields."""

from typing import Any

_ADDED: dict[str, object] = {
    "flows.cycles": {
        "run_s": None,
        "lift_s": None,
        "band": None,
        "sums": None,
        "readings_m3": [],
        "band_scale": 1.0,
        "paused": False,
        "days": [],
    },
    "watch.flows.scale": {
        "factor": 1.0,
        "since_s": 0.0,
        "hidden": 1.0,
        "rise_m3": 0.0,
        "doubted_gain": 1.0,
        "dry_duty": 0.0,
        "real_until_s": 0.0,
        "duty": [],
    },
    "watch.flows.tracks.*.by_stated_band": False,
    "watch.flows.tracks.*.dips": 0.0,
    "watch.flows.tracks.*.runs_seen": 0.0,
    "watch.run_hours": {"hours": [], "high_days": 0, "yesterday": {}},
    "habits.stamp_s": 0.0,
    "habits.only_changes": None,
    "habits.heartbeat_s": 0.0,
    "gauge": {"read_s": None, "wet_s": 0.0, "step_mm": 0.0, "total_mm": None, "fell_from_mm": 0.0, "beats_s": []},
    "flows.pools": {},
    "flows.flow_variance": {},
    "storage": {
        "judged": False,
        "inlet_m": None,
        "band_top_m": None,
        "settled": False,
        "contrary_days": 0,
        "slices": [],
    },
    "upstream": {"feeds": {}, "roughness": 0.0},
    "watch.flows.backflow.shown_s": 0.0,
    "inflow": {
        "until_s": None,
        "days": 0.0,
        "base": 0.0,
        "pattern": [],
        "pattern_days": [],
        "gains": [],
        "information": [],
        "evidence": [],
        "catchment": [],
        "rain_seen_mm": 0.0,
        "missed": [0.0, 0.0],
        "dry_error": [0.12, 1.0],
        "rain_error": [0.4, 1.0],
    },
    "watch.levels.episodes.*.has_fallen": False,
    "watch.levels.episodes.*.rose_again": 0,
    "watch.inflow.capacity": {"firm_lps": None, "designed": [], "peaks": []},
    "watch.contacts": {},
    "watch.high_float": {"up": None, "polled": False, "disagreement": None},
    "watch.phases": {},
    "watch.signals": {"period_s": {}, "stopped": {}},
}


def upgrade(memory: dict[str, Any]) -> None:
    for path, value in _ADDED.items():
        _add(memory, path.split("."), value)


def _add(parent: Any, path: list[str], value: object) -> None:
    """A `*` in the path stands for each value of an object."""
    key, *rest = path
    if not rest:
        parent[key] = value
        return
    for child in parent.values() if key == "*" else [parent[key]]:
        _add(child, rest, value)
