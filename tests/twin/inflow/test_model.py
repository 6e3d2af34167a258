"""The inflow model, on a catchment whose response is of another form than the model's own."""

import datetime as dt

import numpy as np
import pytest

import twin
from twin._base.calendar import local_day
from twin._inflow.forecast import forecast
from twin._inflow.model import Hours, InflowModel, follow, slots_of

FIRST = dt.date(2026, 1, 5)
STATION = twin.Station(id="mill", pumps=(twin.Pump(id="p1"),), design_inflow_m3_s=0.02)
DAYS = 70


def catchment(seed):
    """Hourly rain in mm, and the dry and the rain's inflow in m³/s. The response is two triangles."""
    random, hours = np.random.default_rng(seed), np.arange(24 * (DAYS + 1))
    rain_mm = np.zeros(hours.size)
    for first in random.choice(24 * DAYS - 30, 14):
        rain_mm[first : first + 6] += random.gamma(1.0, 2.5, 6)
    weekend = hours // 24 % 7 >= 5
    dry = 0.01 * (1 + 0.5 * np.sin((hours - np.where(weekend, 10, 7)) * np.pi / 12))
    response = np.interp(np.arange(96), [0, 1, 5], [0.2, 1, 0]) + np.interp(np.arange(96), [0, 10, 90], [0, 0.08, 0])
    return rain_mm, dry * random.lognormal(0, 0.08, hours.size), 0.004 * np.convolve(rain_mm, response)[: hours.size]


def taught(rain_mm, inflow, spills_over=np.inf, says_so=True):
    model, from_rain = InflowModel(), 0.0
    for day in range(DAYS):
        part = slice(24 * day, 24 * day + 24)
        hours = Hours(
            day=local_day(FIRST + dt.timedelta(days=day), "UTC"),
            inflow_m3_s=np.minimum(inflow[part], spills_over),
            spilled=(inflow[part] > spills_over) & says_so,
            rain_mm=None if rain_mm is None else rain_mm[part],
        )
        model, rain = follow(model, hours, learn=True)
        from_rain += 0.0 if rain is None else rain.sum()
    return model, from_rain


def storm(model, mm):
    rain = twin.Series(model.until_s + np.array([3600.0, 7 * 3600]), np.array([0.0, mm]))
    return forecast(STATION, model, model.until_s, 24, rain)


@pytest.mark.parametrize("seed", range(3))
def test_it_parts_the_rain_from_the_dry_weather_flow(seed):
    rain_mm, dry, wet = catchment(seed)
    model, from_rain = taught(rain_mm, dry + wet)
    assert from_rain == pytest.approx(wet[: 24 * DAYS].sum(), rel=0.12)
    workday, weekend = model.dry_m3_s(np.arange(24)), model.dry_m3_s(np.arange(24, 48))
    assert (workday.mean(), workday.argmax(), weekend.argmax()) == (
        pytest.approx(0.01, rel=0.1),
        pytest.approx(13, abs=2),
        pytest.approx(16, abs=2),
    )
    assert not storm(model, 20).assumed


def test_hours_lost_to_a_spill_do_not_teach_it_that_storms_are_small():
    rain_mm, dry, wet = catchment(0)
    whole, told, untold = (
        storm(taught(rain_mm, dry + wet, *how)[0], 30).inflow_m3_s.max() for how in ((), (0.035,), (0.035, False))
    )
    assert told == pytest.approx(whole, rel=0.15)
    assert untold < 0.8 * whole


def test_storms_that_no_gauge_saw_leave_the_pattern_its_shape():
    _, dry, wet = catchment(1)
    model = taught(None, dry + wet)[0]
    workday = model.dry_m3_s(np.arange(24))
    assert np.corrcoef(workday, dry[:24])[0, 1] > 0.9
    assert np.ptp(workday) == pytest.approx(0.01, rel=0.35)
    assert "typical response" in storm(model, 20).assumed[0]


def test_with_no_history_the_design_inflow_stands_in_and_it_says_so():
    coming = forecast(STATION, InflowModel(), 1.7e9 + 1234, 24, None)
    low_m3, likeliest_m3, high_m3 = coming.volume_range_m3()
    assert likeliest_m3 == pytest.approx(0.02 * 86400)
    assert low_m3 < 0.6 * likeliest_m3 < 0.6 * 0.6 * high_m3
    assert "design inflow" in coming.assumed[0]
    assert forecast(twin.Station(id="bare", pumps=STATION.pumps), InflowModel(), 1.7e9, 24, None) is None


@pytest.mark.parametrize(("date", "hours"), [(dt.date(2026, 3, 29), 23), (dt.date(2026, 10, 25), 25)])
def test_the_pattern_keeps_to_the_clock_on_the_day_that_it_changes(date, hours):
    assert slots_of(local_day(date, "Europe/London"), hours)[-16:].tolist() == list(range(32, 48))
