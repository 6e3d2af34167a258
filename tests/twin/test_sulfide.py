"""The sulfide and gas formulas against worked values, then the twin's use of them on simulated records."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.replays import day_of, on_day, replayed, unexplained, until
from twin import ForceMain, MainSection, Sewage, hydraulics, sulfide
from twin.simulator import Sensors, example_station

SEWAGE = Sewage(bod_mg_l=250.0, cod_mg_l=500.0, sulfate_mg_l=50.0)
BORES = (MainSection(length_m=400.0, diameter_m=0.15), MainSection(length_m=900.0, diameter_m=0.25))
LONG = {"length_m": 4000.0, "diameter_m": 0.23}


@pytest.mark.parametrize(
    ("celsius", "rises"),
    [(20, [14.90, 6.75, 10.57, 0.98, 1.13]), (25, [20.90, 9.47, 20.25, 1.37, 1.31]), (6.9, [0] * 5)],
)
def test_each_models_rise_in_four_hours(celsius, rises):
    assert [round(4 * rate, 2) for rate in sulfide.growth_mg_l_h(SEWAGE, 0.3, celsius, 1.0)] == rises


def test_warmth_makes_a_bod_of_300_act_as_421():
    warm, plain = (sulfide.growth_mg_l_h(Sewage(bod_mg_l=300.0), 0.3, celsius, 1.0)[0] for celsius in (25, 20))
    assert round(300 * warm / plain) == 421


def test_oxygen_lasts_only_minutes():
    assert round(sulfide.oxygen_lag_s(2.0, 0.3) / 60) == 5


@pytest.mark.parametrize(
    ("celsius", "pka", "henry"), [(10, 7.17, 206), (15, 7.08, 237), (20, 7.01, 272), (25, 6.94, 310), (30, 6.88, 352)]
)
def test_dissociation_and_volatility(celsius, pka, henry):
    assert (round(sulfide.pka(celsius), 2), round(sulfide.henry_ppm_per_mg_l(celsius))) == (pka, henry)


def test_the_ceiling_in_air_and_its_bands():
    assert round(sulfide.equilibrium_ppm(1.0, 7.0, 20.0)) == 137
    assert sulfide.h2s_share(sulfide.pka(20) + 1, 20) == pytest.approx(1 / 11)
    assert [sulfide.health_band(ppm) for ppm in (0.5, 10, 137, 600)] == [
        "under_1_ppm",
        "irritant",
        "dangerous",
        "lethal",
    ]
    assert [sulfide.odour_band(ppm) for ppm in (0, 0.1, 1, 4)] == ["none", "detectable", "faint", "distinct"]
    assert [sulfide.corrosion_band(mg_l) for mg_l in (0, 0.3, 1, 2)] == ["negligible", "minor", "moderate", "severe"]


def test_a_main_of_several_bores_is_the_sum_of_its_sections():
    whole, parts = ForceMain(sections=BORES), [ForceMain(sections=(bore,)) for bore in BORES]
    assert (whole.length_m, whole.diameter_m, whole.volume_m3) == pytest.approx((1300, 0.25, 51.247), abs=0.001)
    losses_m = [hydraulics.hazen_williams_loss_m(0.03, bore.diameter_m, bore.length_m, 120) for bore in BORES]
    assert hydraulics.main_loss_m(whole, 0.03) == pytest.approx(sum(losses_m))
    assert hydraulics.effective_c(whole, 0.03, sum(losses_m)) == pytest.approx(120)
    formed = [sulfide.main_growth_mg_l_h(SEWAGE, main, 15, 0.01 / main.bore_area_m2).high for main in (whole, *parts)]
    assert formed[0] * whole.volume_m3 == pytest.approx(formed[1] * parts[0].volume_m3 + formed[2] * parts[1].volume_m3)


def test_age_in_a_simulated_main_of_several_bores():
    replay = replayed(example_station(sections=BORES), days=3)
    for day, true in zip(replay.results.days[1:], replay.truth.days[1:], strict=True):
        assert day.retention_max_h == pytest.approx(true.retention_max_h, rel=0.01)
        assert day.scoured is False


@pytest.fixture(scope="module")
def plain():
    return replayed(days=16)


def with_signals(replay, station=None, **signals):
    return twin.analyze(station or replay.station, twin.Readings({**replay.readings, **signals}))


def test_the_hours_add_up_to_the_day(plain):
    day = plain.results.days[2]
    assert 3.6 * sum(day.hourly_inflow_lps) == pytest.approx(day.inflow_m3, rel=1e-3)
    assert sum(day.hourly_outflow_m3) == pytest.approx(day.pumped_m3, rel=1e-3)
    for hourly, mean in ((day.hourly_retention_h, day.retention_mean_h), (day.hourly_sulfide_mg_l, day.sulfide_mg_l)):
        assert np.average(hourly, weights=day.hourly_outflow_m3) == pytest.approx(mean, rel=2e-3)
    assert day.h2s_ceiling_ppm == pytest.approx(sulfide.equilibrium_ppm(max(day.hourly_sulfide_mg_l), 7, 15), abs=0.1)
    assert day.sulfide_assumed == {"sulfate_mg_l": 50, "ph": 7}
    assert "entry-safety" in day.gas_note


@pytest.mark.parametrize(("date", "hours"), [((2025, 3, 29), 23), ((2025, 10, 25), 25)])
def test_a_day_on_which_the_clocks_change_has_its_own_hours(date, hours):
    start = dt.datetime(*date, tzinfo=dt.UTC)
    day = replayed(example_station(timezone="Europe/London"), days=2.5, start=start).results.days[1]
    assert len(day.hourly_inflow_lps) == len(day.hourly_retention_h) == hours


def test_temperature_goes_by_month_and_sulfate_caps_the_growth():
    station = example_station(monthly_temperature_c=(5.0,) * 5 + (28.0,) * 7, sulfate_mg_l=3.0, **LONG)
    may, june = replayed(station, days=3, start=dt.datetime(2025, 5, 30, tzinfo=dt.UTC)).results.days[1:]
    assert (may.temperature_c, may.sulfide_high_mg_l, may.corrosion_band) == (5, 0, "negligible")
    assert (june.temperature_c, june.sulfide_high_mg_l) == (28, pytest.approx(1.0, abs=0.002))


@pytest.mark.parametrize(
    "sensors",
    [{}, {"signals": ("level", "current")}, {"hours_step_h": 0.1}, {"hours_step_h": 1.0}, {"deadband_m": 0.02}],
    ids=str,
)
def test_a_gap_never_makes_the_sewage_older_than_it_was(sensors):
    gaps = ((1.1, 1.13), (1.3, 1.32), (1.95, 2.08), (2.6, 2.9), (3.2, 3.22), (3.7, 5.1))
    station = example_station(**LONG)
    whole, broken = (replayed(station, days=7, sensors=Sensors(gaps=each, **sensors)) for each in ((), gaps))
    true = {day.date: day for day in whole.results.days}
    shares = [
        age_h / true_h
        for day in broken.results.days[1:]
        for age_h, true_h, m3 in zip(
            day.hourly_retention_h or [None] * 24,
            true[day.date].hourly_retention_h,
            day.hourly_outflow_m3 or [None] * 24,
            strict=True,
        )
        if age_h and true_h and m3
    ]
    assert len(shares) > 50
    assert max(shares) < 1.02
    longest_h = {day.date: day.retention_max_h for day in broken.truth.days}
    assert all((day.retention_max_h or 0) < 1.02 * longest_h[day.date] for day in broken.results.days[1:])


def grab_samples(replay, factor, seed):
    """Two a day with 25% noise, of sewage whose age comes from the simulator's own flows."""
    rng, (time_s, m3_s) = np.random.default_rng(seed), replay.truth.outflow_m3_s
    pumped_m3 = np.append(0, np.cumsum(m3_s[:-1] * np.diff(time_s)))
    at_s = np.arange(on_day(1).timestamp(), time_s[-1] - 3600, 10.0)
    at_s = np.sort(rng.choice(at_s[m3_s[time_s.searchsorted(at_s) - 1] > 0.01], 30, replace=False))
    main = replay.station.force_main
    age_h = (at_s - np.interp(np.interp(at_s, time_s, pumped_m3) - main.volume_m3, pumped_m3, time_s)) / 3600
    rate = sulfide.main_growth_mg_l_h(replay.station.sewage, main, 15, 0.03 / main.bore_area_m2).central
    return at_s, factor * rate * age_h * rng.lognormal(0, 0.25, at_s.size)


@pytest.mark.parametrize(("factor", "seed"), [(0.3, 1), (1.0, 2), (2.5, 3)])
def test_calibration_recovers_a_known_rate_from_noisy_samples(plain, factor, seed):
    time_s, mg_l = grab_samples(plain, factor, seed)
    mg_l[7] *= 10
    results = with_signals(plain, sulfide=(time_s, mg_l))
    day, before = results.days[-1], plain.results.days[-1]
    assert day.sulfide_fit.factor == pytest.approx(factor, rel=0.15)
    assert day.sulfide_fit.factor_low < factor < day.sulfide_fit.factor_high
    assert day.sulfide_high_mg_l / day.sulfide_low_mg_l < 1.8 < 5 < before.sulfide_high_mg_l / before.sulfide_low_mg_l
    assert day.sulfide_mg_l == pytest.approx(before.sulfide_mg_l * day.sulfide_fit.factor, rel=0.01)
    shown = [sample for day in results.days if day.sulfide_fit for sample in day.sulfide_fit.samples]
    assert len(shown) >= 25
    # Each sample is shown against the fit of its own day, and the first few days have little to go on.
    assert np.median([sample.measured / sample.fitted for sample in shown[-15:]]) == pytest.approx(1, abs=0.2)
    assert not unexplained(results)


def test_calibration_uses_no_later_sample_and_survives_a_checkpoint(plain):
    readings = twin.Readings({**plain.readings, "sulfide": grab_samples(plain, 2.0, 4)})
    steps = list(twin.replay(plain.station, readings))
    days = [step.day for step in steps]
    assert twin.analyze(plain.station, until(readings, on_day(6.5).timestamp())).days[:6] == days[:6]
    assert [step.day for step in twin.replay(plain.station, readings, after=steps[10].checkpoint)] == days[11:]


def test_a_logger_narrows_the_range_less_than_samples_do(plain):
    time_s = plain.readings["level"].time_s[::20]
    typical_ppm = 0.063 * sulfide.equilibrium_ppm(plain.results.days[5].sulfide_mg_l, 7, 15)
    fit = with_signals(plain, h2s=(time_s, np.full(time_s.size, 3 * typical_ppm))).days[-1].sulfide_fit
    assert fit.signal == "h2s"
    assert 1.5 < fit.factor < 3 < fit.factor_high
    assert 4 < fit.factor_high / fit.factor_low < 7.5


def test_only_measured_gas_alarms_and_one_reading_does_not(plain):
    assert plain.results.days[5].h2s_ceiling_ppm > 100
    assert not plain.results.findings
    time_s = on_day(0).timestamp() + np.arange(0, 8 * 86400, 600.0)
    ppm = np.ones(time_s.size)
    ppm[[100, 144 * 3, 144 * 3 + 3, 144 * 3 + 72]] = 80, 15, 20, 45
    finding, ended = [each for each in with_signals(plain, h2s=(time_s, ppm)).findings if each.severity != "info"]
    assert (ended.kind, day_of(ended.raised_at) > 8) == ("signal_lost", True)
    assert (finding.kind, finding.severity, finding.observed, finding.expected) == ("high_h2s", "warning", 45, 10)
    assert (day_of(finding.raised_at), day_of(finding.cleared_at)) == pytest.approx((3 + 3 / 144, 4.5 + 1 / 144))
    assert "entry-safety" in finding.message


def test_the_risk_says_when_where_and_why():
    station = replace(example_station(temperature_c=24.0, **LONG), discharges_to="river-road")
    results = replayed(station, days=5).results
    (finding,) = results.findings
    first, last = (int(finding.evidence[f"worst_{end}_hour"]) for end in ("from", "to"))
    assert first <= np.argmax(results.days[3].hourly_retention_h) < last <= 11
    for words in (f"from {first:02}:00 to {last:02}:00", "into river-road", "over the 8 h limit", "warm, at 24 °C"):
        assert words in finding.message
    assert 0 < results.days[3].retention_over_limit_pct < 50


def test_only_a_given_sulfate_closes_the_range_at_the_cap():
    assert sulfide.ceiling_mg_l(Sewage()).ravel() == pytest.approx([16.7, 6.7, 50.1], abs=0.05)
    assert sulfide.ceiling_mg_l(Sewage(), sampled=True).ravel() == pytest.approx([16.7, 16.7, 50.1], abs=0.05)
    assert sulfide.ceiling_mg_l(SEWAGE).ravel() == pytest.approx([16.7] * 3, abs=0.05)
    assert ["assumed" in sulfide.cap_note(each, 16.7) for each in (Sewage(), SEWAGE)] == [True, False]
    assert not sulfide.cap_note(Sewage(), 5.0)


def test_the_finding_dates_its_figures_and_names_no_hour_where_all_are_alike():
    results = replayed(example_station(length_m=30000.0), days=7).results
    message = next(each.message for each in results.findings if each.kind == "sulfide_risk")
    date = results.days[-2].date
    assert message.startswith(f"On {date.day} {date:%b}, ")
    assert "much the same all day" in message
    assert "sample there at any hour" in message
