import pytest

from ingest import UnitError, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("8 ft", "m", 2.4384),
        ("6 in", "m", 0.1524),
        ("8 ft 6 in", "m", 2.5908),
        ("8'-6\"", "m", 2.5908),
        ("2.4M", "m", 2.4),
        ("2,4 m", "m", 2.4),
        ("0,180 m", "m", 0.18),
        ("1,200.5 m", "m", 1200.5),
        ("\N{MINUS SIGN}1.5\N{NO-BREAK SPACE}metres", "m", -1.5),
        ("1 mi", "m", 1609.344),
        ("4.5 m²", "m2", 4.5),
        ("1 ft^2", "m2", 0.09290304),
        ("1 cu ft", "m3", 0.02831685),
        ("1000 imp gal", "m3", 4.54609),
        ("450 gpm", "L/s", 28.39059),
        ("1.2 MGD", "L/s", 52.57516),
        ("1 cfs", "L/s", 28.31685),
        ("110 m3/h", "L/s", 30.55556),
        ("36 m³ per hour", "L/s", 10),
        ("8.64 Ml/d", "L/s", 100),
        ("1,000,000 gpd", "L/s", 43.81264),
        ("72 ft", "mH2O", 21.9456),
        ("10 psi", "mH2O", 7.030696),
        ("2000 psf", "kPa", 95.76052),
        ("1 bar", "mH2O", 10.19716),
        ("68 degF", "degC", 20),
        ("68 °F", "degC", 20),
        ("18 degrees C", "degC", 18),
        ("293.15 K", "degC", 20),
        ("250 ppm", "mg/L", 250),
        ("2 ft/s", "m/s", 0.6096),
        ("13%", "percent", 13),
        ("30 min", "s", 1800),
    ],
)
def test_usual_units(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit", "told"),
    [
        ("1,200 m", "m", "Write 1200 or 1.200"),
        ("1.2.3 m", "m", "not a number"),
        ("1 200 m", "m", "not a known unit of length"),
        ("1 1/2 in", "m", "not a known unit of length"),
        ("about 2 m", "m", "Write a number"),
        ("2", "m", "needs a unit"),
        ("0.7", "%", 'If it is a fraction, write it in quotes as "70 %"'),
        ("70", "%", 'Write it in quotes, as "70 %"'),
        ("2 m2", "m", "not a known unit of length"),
        ("1e999 m", "m", "too large"),
        ("5 ml/d", "L/s", "Write Ml for megalitres"),
    ],
)
def test_what_could_be_misread_is_refused(text, unit, told):
    with pytest.raises(UnitError, match=told):
        parse_quantity(text, unit)
