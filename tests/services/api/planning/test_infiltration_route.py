from dataclasses import replace

import numpy as np
import pytest

from ingest import Fleet
from tests.support.catchments import daily_rain_mm, dry_inflow_m3, rain_inflow_m3
from tests.support.planning import day, station, steps
from tests.support.results import at, recompute

DAYS = 120


def test_the_stored_days_are_ranked_and_a_logged_repair_is_judged(api, store, world):
    rain = daily_rain_mm(DAYS)
    mended = rain_inflow_m3(rain, np.where(np.arange(DAYS) < 60, 8.0, 2.0))
    upper, lower = station("upper", discharges_to="lower"), station("lower")
    world.fleet, world.now = Fleet({"upper": upper, "lower": lower}, []), at(24 * DAYS)
    sent = dry_inflow_m3(DAYS, 1) + mended
    for id, inflow in (("upper", sent), ("lower", sent + dry_inflow_m3(DAYS, 2))):
        figures = {"inflow_m3": inflow, "pumped_m3": inflow, "rain_mm": rain, "rain_inflow_m3": mended}
        days = [day(n, inflow_min_lps=0.7, **{k: float(v[n]) for k, v in figures.items()}) for n in range(DAYS)]
        recompute(store, steps(days), id)

    def get(**params):
        return api.get("/api/v1/infiltration", params=params)

    first, second = get().json()
    assert (first["station"], first["rank"], first["night_min_lps"]["value"]) == ("upper", 1, 0.7)
    assert (second["response"], second["upstream"]) == ("none", ["upper"])
    assert get(station="lower").json() == [second]
    logged = store.service_log.add(upper, None, "overhauled", at(24 * 60), who="Ann", note="", now=world.now)
    (mended,) = get(station="upper", service_event=logged.id).json()
    assert mended["repair"]["verdict"] == "less"
    assert mended["repair"]["after_m3_per_mm"]["value"] == pytest.approx(2.0, rel=0.3)
    assert get(station="upper", repaired=at(24 * 60).date().isoformat()).json() == [mended]

    assert get(station="lower", service_event=logged.id).status_code == 404
    assert get(repaired="2026-05-01").status_code == get(**{"from": 0}).status_code == 422
    assert get(to="0001-01-01T00:00:00Z").json()[0]["days"] == 0
    world.fleet.stations["lower"] = replace(lower, discharges_to="upper")
    assert get().status_code == 409
