import dataclasses
import datetime as dt

from tests.support.flow_histories import add_day, history_of
from twin import Day, PumpDay
from twin._base.calendar import local_day
from twin._baseline.wear_figures import add_condition
from twin.simulator import example_station


def figures(history, day_number):
    station = dataclasses.replace(example_station(pump_count=1), energy_price_per_kwh=0.3)
    day = Day(date=dt.date(1970, 1, 1 + day_number), coverage=1.0, pumps={"p1": PumpDay(energy_kwh=100.0)})
    add_condition(day, station, {"p1": history}, local_day(day.date, "UTC"))
    return day.pumps["p1"]


def test_a_twentieth_less_flow_at_the_same_current_wastes_a_twentieth_of_the_energy():
    history = history_of(40, 40, 40, load=10)
    add_day(history, 3, 38, load=10)
    row = figures(history, 3)
    assert (row.baseline_flow_lps, row.flow_of_baseline_pct, row.wasted_kwh, row.wasted_cost) == (40, 95, 5, 1.5)


def test_flow_and_current_that_fall_alike_waste_nothing():
    history = history_of(40, 40, 40, load=10)
    add_day(history, 3, 38, load=9.5)
    assert figures(history, 3).wasted_kwh == 0


def test_without_a_baseline_the_figures_say_why_they_are_unknown():
    row = figures(history_of(40, 40), 1)
    assert row.flow_of_baseline_pct is None
    assert "three sound days" in row.unknown["flow_of_baseline_pct"]
