"""A forecast of rain in a file."""

import datetime as dt

import pytest

from ingest import InputError
from ingest.files import read_rain_forecast


@pytest.fixture
def read(tmp_path):
    def read(heading, *values):
        rows = "".join(f"2025-06-22 0{hour}:00,{value}\n" for hour, value in enumerate(values, 1))
        (tmp_path / "rain.csv").write_text(f"time,{heading}\n{rows}")
        return read_rain_forecast(tmp_path / "rain.csv", "Europe/London").readings["rain"]

    return read


def test_it_takes_the_depth_in_its_unit_and_not_the_chance(read):
    time_s, mm = read("precipitation_probability,Precipitation (in)", "80,0.5", "10,0")
    assert mm.tolist() == [12.7, 0]
    assert time_s[0] == dt.datetime(2025, 6, 22, tzinfo=dt.UTC).timestamp()


@pytest.mark.parametrize(
    ("heading", "value", "cause"),
    [
        ("rain", -1, "-1 mm cannot be"),
        ("rain", 9999, "9999 mm cannot be"),
        ("rain", "heavy", "columns time,rain"),
        ("wind", 3, "Found 'wind'"),
    ],
)
def test_it_refuses_what_is_no_rain(read, heading, value, cause):
    with pytest.raises(InputError, match=cause):
        read(heading, value, value)


def test_daily_totals_are_refused_and_not_taken_for_one_hour_each(tmp_path):
    (tmp_path / "rain.csv").write_text("time,rain\n2025-06-22,60\n2025-06-23,0\n")
    with pytest.raises(InputError, match="daily totals"):
        read_rain_forecast(tmp_path / "rain.csv", "UTC")
