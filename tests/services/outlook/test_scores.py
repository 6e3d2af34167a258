"""Past outlooks against what came. The readings are simulated."""

import datetime as dt

import numpy as np
import pytest

from services.outlook._scores import _judge
from services.store import PastOutlook
from twin import Finding

T0 = dt.datetime(2024, 3, 4, tzinfo=dt.UTC)


def at(hours):
    return T0 + dt.timedelta(hours=hours)


def test_a_storm_that_never_came_is_a_false_warning_and_old_outlooks_go(world):
    world.forecast("150 mm in 6 h after 2 h", "high")
    said = world.rows()
    world.wait(hours=28)
    world.worker.run_due()
    assert world.store.outlooks.scores("high") == []  # its readings have not come yet
    world.wait(hours=1)
    world.report("high", "low")
    world.worker.run_due()

    (wet,), (dry,) = map(world.store.outlooks.scores, ("high", "low"))
    assert (wet.spill, wet.forecast_rain_mm, wet.gauge_rain_mm) == ("false", 150, 0)
    assert (dry.spill, dry.forecast_rain_mm) == ("none", None)
    assert dry.forecast_m3 == pytest.approx(said["low"].inflow_m3)
    assert dry.came_m3 == pytest.approx(0.008 * 86_400, rel=0.1)
    record = world.store.outlooks.track_record(None, None, None)
    errors_pct = [100 * abs(each.forecast_m3 / each.came_m3 - 1) for each in (wet, dry)]
    assert record.inflow_error_pct == pytest.approx(np.mean(errors_pct), abs=0.1)
    assert (record.in_range_pct, record.rain_days, record.rain_error_mm, record.false_warnings) == (50, 1, 150, 1)

    world.wait(days=8)
    world.worker.run_due()
    assert world.store.outlooks.past("high") == []
    assert wet in world.store.outlooks.scores("high")


@pytest.mark.parametrize(
    ("warned_h", "spilled_h", "verdict"),
    [
        ([-5, 3], 10, ("foretold", 15)),
        ([9.5], 10, ("missed", None)),
        ([], 10, ("missed", None)),
        ([3], 25, ("none", None)),
        ([3], None, ("false", None)),
    ],
)
def test_a_spill_is_foretold_only_with_an_hour_to_spare(warned_h, spilled_h, verdict):
    figures = {"inflow_m3": 1, "inflow_low_m3": 1, "inflow_high_m3": 1, "hourly_inflow_lps": [], "hourly_rain_mm": None}
    outlooks = [PastOutlook(made_at=at(h), spill_probability=0.7, spill_at=at(12), **figures) for h in warned_h]
    spill = spilled_h and Finding(kind="overflow", pump=None, severity="critical", raised_at=at(spilled_h), message="")
    assert _judge(outlooks, [spill] if spill else [], at(0), at(24)) == verdict
