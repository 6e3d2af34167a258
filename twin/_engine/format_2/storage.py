"""The fields that format 2 adds for the well's storage and the drawdown, by their paths."""

ADDED: dict[str, object] = {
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
}
