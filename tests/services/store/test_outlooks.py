"""The outlook's SQL on each back end."""

from services.store import NewOutlook, PastOutlook, RainForecast, Score
from tests.support.results import at


def test_outlooks_rain_and_scores_are_kept_replaced_and_added_up(store):
    for hour in (0, 1, 24, 25):
        figures = dict.fromkeys(("inflow_m3", "inflow_low_m3", "inflow_high_m3", "spill_probability"), 1.0)
        past = PastOutlook(made_at=at(hour), spill_at=None, hourly_inflow_lps=[1.0], hourly_rain_mm=None, **figures)
        store.outlooks.put([NewOutlook("mill", at(hour), f"basis {hour}", "{}", "[]", past)])
        rain = RainForecast(source="posted", issued_at=at(hour), end_s=(1.0,), mm=(2.0,))
        store.rain_forecasts.put({"": rain, "mill": rain})
        store.rain_forecasts.note_fault("file", f"fault {hour}", until=at(30))
    assert store.outlooks.bases() == {"mill": (at(25), "basis 25")}
    assert [store.rain_forecasts.faults(at(hour)) for hour in (29, 31)] == [["fault 25"], []]
    assert store.rain_forecasts.withdraw("posted", ["mill"]) == 1
    assert store.rain_forecasts.all() == {("posted", ""): rain}

    assert store.outlooks.next_to_score(at(30)) == {"mill": at(0)}
    inflow = {"forecast_m3": 90, "low_m3": 80, "high_m3": 110, "came_m3": 100}
    store.outlooks.add_scores([Score(station="mill", made_at=at(0), spill="foretold", notice_h=5, **inflow)])
    assert store.outlooks.next_to_score(at(30)) == {"mill": at(24)}
    store.outlooks.add_scores([Score(station="mill", made_at=at(24), **inflow | {"came_m3": 0})])
    record = store.outlooks.track_record("mill", None, None)
    assert (record.inflow_days, record.inflow_bias_pct, record.in_range_pct) == (1, -10, 100)
    assert (record.spills_foretold, record.notice_h, record.rain_days, record.rain_error_mm) == (1, 5, 0, None)

    store.outlooks.prune(at(7 * 24 + 2))
    assert [each.made_at for each in store.outlooks.past("mill")] == [at(24), at(25)]
