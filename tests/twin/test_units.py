import pytest

from twin.units import US_COUNTERPARTS, shown_in

US_FIGURES = [
    (1, "m", 3.280840, "ft"),
    (254, "mm", 10, "in"),
    (1, "m/s", 3.280840, "ft/s"),
    (0.06309020, "L/s", 1, "gpm"),
    (3.785412, "m3", 1000, "gal"),
    (3.785412, "m3/day", 1000, "gal/day"),
    (1, "kWh/m3", 3.785412, "kWh/kgal"),
    (0.4535924, "kg", 1, "lb"),
    (0.4535924, "kg/day", 1, "lb/day"),
    (20, "°C", 68, "°F"),
]


@pytest.mark.parametrize(("si", "si_unit", "us", "us_unit"), US_FIGURES)
def test_a_figure_in_either_system(si, si_unit, us, us_unit):
    unit = shown_in(si_unit, "us")
    assert (unit.of(si), unit.label) == (pytest.approx(us, rel=1e-6), us_unit)
    assert (shown_in(si_unit, "si").of(si), shown_in(si_unit, "si").label) == (si, si_unit)


def test_a_unit_that_both_systems_use_is_kept():
    assert "kW" not in US_COUNTERPARTS
    assert (shown_in("kW", "us").of(7.5), shown_in("kW", "us").label) == (7.5, "kW")
