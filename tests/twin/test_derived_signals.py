from twin import Readings
from twin._model.derived import with_derived_signals


def phases(*series):
    return {f"p1.current_l{phase}": each for phase, each in enumerate(series, 1)}


def test_the_mean_of_the_phases_is_the_current_of_a_pump_that_reports_none():
    polled = phases(*(([0, 60], [0, amps]) for amps in (9, 10, 14)))
    assert with_derived_signals(Readings(polled))["p1.current"].value.tolist() == [0, 11]
    assert with_derived_signals(Readings(polled | {"p1.current": ([0], [7])}))["p1.current"].value.tolist() == [7]


def test_phases_that_are_stamped_a_moment_apart_are_one_reading():
    staggered = phases(*(([late, 60 + late], [0, 12]) for late in (0, 0.25, 0.5)))
    time_s, amps = with_derived_signals(Readings(staggered))["p1.current"]
    assert (time_s.tolist(), amps.tolist()) == ([0.5, 60.5], [0, 12])
