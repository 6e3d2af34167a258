"""The fields that format 2 adds for the flow methods and their rules, by their paths."""

ADDED: dict[str, object] = {
    "flows.cycles": {
        "run_s": None,
        "lift_s": None,
        "band": None,
        "sums": None,
        "readings_m3": [],
        "band_scale": 1.0,
        "days": [],
    },
    "watch.flows.scale": {"factor": 1.0, "since_s": 0.0, "hidden": 1.0, "duty": []},
    "watch.flows.tracks.*.by_stated_band": False,
    "watch.flows.tracks.*.dips": 0.0,
    "watch.flows.tracks.*.runs_seen": 0.0,
    "watch.balance.run_hours": {"hours": [], "high_days": 0},
    "flows.pools": {},
    "flows.flow_variance": {},
}
