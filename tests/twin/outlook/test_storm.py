"""Typed storms."""

import datetime as dt

import pytest

from twin.outlook import OutlookError, Storm, parse_storm


@pytest.mark.parametrize(
    ("text", "storm"),
    [
        ("50 mm in 6 h", Storm(depth_mm=50, hours=6)),
        ("2 in in 3 hours", Storm(depth_mm=50.8, hours=3)),
        (' 1.5"  OVER 90min, starting at 6:30', Storm(depth_mm=38.1, hours=1.5, at=dt.time(6, 30))),
        ("12,5mm in an hour after 4 h", Storm(depth_mm=12.5, hours=1, after_h=4)),
    ],
)
def test_it_reads_what_people_type_and_what_it_writes(text, storm):
    assert parse_storm(text) == storm == parse_storm(str(storm))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("50 in 6 h", "is not a storm"),
        ("-5 mm in 1 h", "is not a storm"),
        ("1,000 mm in 6 h", "is not a storm"),
        ("50 mm in 0 h", "must last"),
        ("50 in in 1 h", "Check the unit"),
        ("5 mm in 1 h from 25:00", "not a time of day"),
        ("5 mm in 1 h after 2 days", "must begin within"),
    ],
)
def test_it_says_what_is_wrong(text, cause):
    with pytest.raises(OutlookError, match=cause):
        parse_storm(text)


def test_a_start_is_the_next_such_time_on_the_stations_clock():
    now = dt.datetime(2025, 6, 2, 22, tzinfo=dt.UTC)  # 23:00 in London
    time_s, mm = parse_storm("20 mm in 2 h from 01:30").rain(now, "Europe/London")
    assert time_s[0] == now.timestamp() + 3600
    assert mm.tolist() == [0, 0, 5, 10, 5, *[0] * 19]
