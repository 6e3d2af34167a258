"""Rain gauges, through the whole twin."""

import datetime as dt
import json

import numpy as np
import pytest

import twin

HOUR, DAY = 3600.0, 86400.0
START = dt.datetime(2026, 3, 2, tzinfo=dt.UTC)
METERED = twin.Station(id="mill", pumps=(twin.Pump(id="p1"),))


def record(days, **gauge):
    """A flow meter every ten minutes, and a gauge's (hours, values)."""
    time_s = START.timestamp() + np.arange(0, days * DAY, 600)
    rain = {name: (START.timestamp() + HOUR * np.array(hours), mm) for name, (hours, mm) in gauge.items()}
    return twin.Readings({"flow": (time_s, np.full(time_s.size, 10.0))} | rain)


def days_of(days, **gauge):
    return twin.analyze(METERED, record(days, **gauge)).days


@pytest.mark.parametrize(
    ("totals", "mm"),
    [
        pytest.param([812.0, 812.0, 813.5, 816.0], 4.0, id="the first reading is no rain"),
        pytest.param([812.0, 813.0, 0.0, 0.4], 1.4, id="reset"),
        pytest.param([0.0, 12.0, 3.0, 4.0], 16.0, id="reset in a storm"),
        pytest.param([812.0, 812.0, 35.0, 35.2], 0.2, id="another gauge"),
        pytest.param([40.0, 0.0, 0.0, 40.2], 0.2, id="dropout"),
        pytest.param([40.0, 40.0, 900.0, 900.2], 0.2, id="leap"),
        pytest.param([40.0, 39.9, 40.0, 39.9, 40.1], 0.1, id="jitter"),
        pytest.param([13106.6, 13107.0, 0.4], 1.0, id="16-bit count of tips rolls over"),
    ],
)
def test_a_running_total_gives_its_rises(totals, mm):
    (day,) = days_of(len(totals) / 24, rain_total=(np.arange(len(totals)), totals))
    assert day.rain_mm == pytest.approx(mm)


def test_a_total_that_is_reset_each_day_gives_what_the_amounts_do_also_from_a_checkpoint():
    hours, mm = np.arange(96) + 0.5, np.zeros(96)
    mm[[5, 22, 23, 24, 25, 80]] = 2, 3, 4, 5, 1, 0.6
    totals = record(4, rain_total=(hours, mm.reshape(4, 24).cumsum(axis=1).ravel()))
    steps = list(twin.replay(METERED, totals))
    assert (
        [step.day.rain_mm for step in steps] == [day.rain_mm for day in days_of(4, rain=(hours, mm))] == [9, 6, 0, 0.6]
    )
    assert [step.day for step in twin.replay(METERED, totals, after=steps[0].checkpoint)] == [s.day for s in steps[1:]]


def test_a_gauge_that_stops_is_not_dry_weather_and_teaches_nothing():
    hours = np.r_[0:64, 96:144]
    steps = list(twin.replay(METERED, record(6, rain=(hours, np.zeros(hours.size)))))
    _, sound, cut, dead, back, _ = (step.day for step in steps)
    assert (sound.rain_mm, sound.rain_inflow_m3, back.rain_mm, back.rain_inflow_m3) == (0, 0, 0, 0)
    assert cut.rain_inflow_m3 is None
    assert "at least" in cut.caveats["rain_mm"]
    assert (dead.rain_mm, dead.hourly_rain_mm, dead.unknown["rain_mm"]) == (None, None, "the rain gauge was silent")
    taught = [json.loads(step.checkpoint.memory)["inflow"]["days"] for step in steps[1:5]]
    assert taught[0] == taught[1] == taught[2] < taught[3]


def test_a_missing_daily_total_is_not_known():
    days = days_of(6, rain=([24, 48, 72, 120], [0, 0, 7, 2]))
    assert [day.rain_mm for day in days] == [0, 0, 7, None, 2, None]


def test_a_gauge_that_only_tips_is_taken_as_dry_for_a_month_and_says_so():
    days = days_of(33, rain=([3, 3.1], [0.2, 0.2]))
    assert [days[at].rain_mm for at in (0, 1, 32)] == [0.4, 0, None]
    assert "a dead one would look the same" in days[1].caveats["rain_mm"]


def test_a_gauge_does_not_keep_a_silent_station_alive_and_raises_nothing():
    now, hours = START + dt.timedelta(days=6), np.arange(-48, 24 * 6)
    alone = twin.analyze(METERED, record(1.5), now=now)
    gauged = twin.analyze(METERED, record(1.5, rain=(hours, np.zeros(hours.size))), now=now)
    assert [each.kind for each in alone.findings] == ["telemetry_silent"]
    assert gauged.findings == alone.findings
    for name in ("last_reading_at", "silent_at", "inflow_lps"):
        assert getattr(gauged.status, name) == getattr(alone.status, name)
    assert [day.coverage for day in gauged.days] == [day.coverage for day in alone.days]
