from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest


def seconds(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def levels_at(*times):
    return "time,level\n" + "".join(f"{time},{count}\n" for count, time in enumerate(times))


@pytest.mark.parametrize(
    "time",
    [
        "2026-07-14T16:19:50Z",
        "2026-07-14T16:19:50.000Z",
        "2026-07-14 16:19:50 UTC",
        "2026-07-14T21:49:50+05:30",
        "2026-07-14T11:19:50-0500",
        "2026-07-14 18:19:50+02",
        "2026-07-14T17:19:50",
        "2026/07/14 17:19:50",
        "14/07/2026 17:19:50",
        "14.07.26 17:19:50",
        "7/14/2026 5:19:50 PM",
        "14-Jul-26 17:19:50",
        "14JUL2026:17:19:50",
        "14 juillet 2026 17:19:50",
        "July 14th, 2026 at 5:19:50 p.m.",
        "Tuesday, July 14, 2026 5:19:50 PM",
        "Tue Jul 14 12:19:50 EDT 2026",
        "Tue, 14 Jul 2026 16:19:50 GMT",
        "Tue Jul 14 2026 18:19:50 GMT+0200 (Central European Summer Time)",
        "2026-Jul-14 17:19:50",
        "2026-07-14 17:19:50 BST",
        "2026-07-14 18:19:50 CEST",
        "2026-07-14T17:19:50+01:00[Europe/London]",
        "2026-07-14 17.19.50",
        "2026年7月14日 17:19:50",
        "17:19:50 14/07/2026",
        "20260714T161950Z",
        "20260714171950",
        "46217.7221064815",
        "46217.72211",
        "1784045990",
        "1784045990.0",
        "1784045990000",
        "1784045990000000",
        "1784045990000000000",
    ],
)
def test_forms_of_time(read, time):
    assert read(levels_at(f'"{time}"' if "," in time else time), zone="Europe/London") == {
        "level": [(seconds("2026-07-14T16:19:50"), 0)]
    }


def test_forms_may_be_mixed_and_fractions_are_kept(read):
    text = levels_at("2026-07-14T00:00:00Z", "2026-07-14T01:00:01.5", "2026-07-14T02:00:02+02:00")
    start_s = seconds("2026-07-14")
    assert read(text, zone="Europe/London")["level"] == [(start_s, 0), (start_s + 1.5, 1), (start_s + 2, 2)]


def test_midnight_and_noon(read):
    text = levels_at("7/14/2026", "7/14/2026 12:30 AM", "7/14/2026 12:30 PM", "7/14/2026 24:00")
    assert [(time_s - seconds("2026-07-14")) / 3600 for time_s, _ in read(text)["level"]] == [0, 0.5, 12.5, 24]


@pytest.mark.parametrize("text", ["Date,Time,level\n14/07/2026,16:19,1\n", "Time (UTC),level\n2026-07-14 16:19:00,1\n"])
def test_time_columns(read, text):
    assert read(text, zone="Asia/Tokyo" if "UTC" in text else "UTC") == {"level": [(seconds("2026-07-14T16:19"), 1)]}


@pytest.mark.parametrize("header", ["Time (UTC+2)", "Time GMT+02:00", "Time (UTC +0200)"])
def test_an_offset_in_the_header_holds(read, header):
    text = f"{header},level\n2026-07-14 16:19:00,1\n2026-07-14T16:19:00Z,2\n"
    assert read(text, zone="Europe/London")["level"] == [
        (seconds("2026-07-14T14:19"), 1),
        (seconds("2026-07-14T16:19"), 2),
    ]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M", "offset"])
@pytest.mark.parametrize(("step_s", "order"), [(900, 1), (900, -1), (3600, 1)])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/London", "2026-03-28T22:00"), ("Europe/London", "2026-10-24T22:00"), ("Australia/Sydney", "2026-04-04")],
)
def test_local_time_through_both_clock_changes(read, zone, start, step_s, order, form):
    truth = [(seconds(start) + step_s * count, count) for count in range(30 * 3600 // step_s)]
    clocks = [(datetime.fromtimestamp(time_s, ZoneInfo(zone)), value) for time_s, value in truth]
    rows = [f"{clock.isoformat() if form == 'offset' else clock.strftime(form)},{value}" for clock, value in clocks]
    assert read("\n".join(["time,level", *rows[::order]]), zone=zone) == {"level": truth}


def test_each_tag_of_a_long_file_passes_the_repeated_hour_on_its_own(read):
    clocks = ["00:30", "01:00", "01:30", "01:00", "01:30", "02:00"]
    rows = [f"2026-10-25 {clock},{tag},{at}" for tag in ("flow", "level") for at, clock in enumerate(clocks)]
    truth = [(seconds("2026-10-24T23:30") + 1800 * at, at) for at in range(6)]
    assert read("\n".join(["time,signal,value", *rows]), zone="Europe/London") == {"flow": truth, "level": truth}


def test_times_that_the_clocks_skip_or_leave_untold_are_left_out_and_counted(read):
    assert len(read(levels_at("2026-03-29 00:30:00", "2026-03-29 01:30:00"), zone="Europe/London")["level"]) == 1
    assert "skipped 1 row: the clocks of Europe/London skip that time" in read.notes
    assert "line 3, '2026-03-29 01:30:00'" in read.notes
    sorted_by_clock = (f"2026-10-25 {clock}" for clock in ("00:30", "01:00", "01:00", "01:30", "01:30"))
    assert len(read(levels_at(*sorted_by_clock), zone="Europe/London")["level"]) == 1
    assert "skipped 4 rows: in the hour that the clocks repeat" in read.notes


@pytest.mark.parametrize(
    ("dates", "day_first", "first"),
    [
        (["03/04/2026", "13/04/2026"], None, "2026-04-03"),
        (["03/04/2026", "03/14/2026"], None, "2026-03-04"),
        (["03/04/2026", "04/04/2026"], None, "2026-04-03"),
        (["03/04/2026", "03/05/2026"], None, "2026-03-04"),
        (["03/04/2026"], True, "2026-04-03"),
        (["03/04/2026"], False, "2026-03-04"),
    ],
)
def test_day_and_month_are_settled_from_the_whole_file(read, dates, day_first, first):
    text = levels_at(*(f"{date} {time}" for date in dates for time in ("00:00", "12:00")))
    assert read(text, day_first=day_first)["level"][0] == (seconds(first), 0)


@pytest.mark.parametrize(
    ("times", "day_first", "told"),
    [
        (["03/04/2026 10:00"], None, "Give --day-first or --month-first"),
        (["13/04/2026 10:00", "04/14/2026 10:00"], None, "day first at line 2"),
        (["13/04/2026 10:00"], False, "cannot be read with --month-first"),
        (["10:00:00", "10:01:00"], None, "a time of day with no date"),
        (["2026-03-04", "2026-03-04"], None, "no usable time"),
        (["26-03-05 10:00"], None, "could begin or end with its year"),
        (["01/03/2026 10:00", "01/04/2026 10:00"], None, "Give --day-first or --month-first"),
        (["1970-01-01T00:00:00Z"], None, "from 1990 to 2099"),
        (["2026-03-04 10:00 CST"], None, "CST is not one known time zone"),
        (["1", "2"], None, "no usable time"),
    ],
)
def test_times_that_could_be_misread_are_refused(read, times, day_first, told):
    assert told in read.refusal(levels_at(*times), day_first=day_first)


@pytest.mark.parametrize("bad", ["2026-02-30T00:00:00Z", "2026-03-04T25:00:00Z", "1970-01-01T00:00:00Z", "Total", ""])
def test_a_row_with_no_usable_time_is_skipped_and_counted(read, bad):
    assert [value for _, value in read(levels_at("2026-03-04T00:00:00Z", bad, "2026-03-04T00:01:00Z"))["level"]] == [
        0,
        2,
    ]
    assert "skipped 1 row: no date and time from 1990 to 2099 (first at line 3" in read.notes


@pytest.mark.parametrize(
    "text",
    [
        "Date;Time;level\n46217;0,75;1\n",
        "Date,Time,level\n2026-07-14 00:00:00,1899-12-30 18:00:00,1\n",
        "Tag der Messung,Messzeit,level\n14.07.2026,18:00,1\n",
        "datetime,tz_cd,level\n2026-07-14 13:00,EDT,1\n",
        "Time zone: UTC\ntime,level\n2026-07-14 17:00,1\n",
        "Time zone,Europe/Berlin\ntime,level\n2026-07-14 19:00,1\n",
        "Time zone: (UTC+00:00) Dublin, Edinburgh\ntime,level\n2026-07-14 18:00,1\n",
        "time,level\nUTC,m\n2026-07-14 17:00:00,1\n",
        "Date-Time (EST),level\n07/14/2026 12:00,1\n",
        "Local time,Time UTC,level\n2026-07-14 03:00,2026-07-14 17:00,1\n",
    ],
)
def test_what_a_file_says_of_its_clock(read, text):
    assert read(text, zone="Europe/London") == {"level": [(seconds("2026-07-14T17:00"), 1)]}


@pytest.mark.parametrize(("zone", "utc"), [("America/Chicago", "16:00"), ("Asia/Shanghai", "02:00")])
def test_the_station_says_which_zone_an_abbreviation_is(read, zone, utc):
    assert read(levels_at("2026-01-14 10:00 CST"), zone=zone)["level"] == [(seconds(f"2026-01-14T{utc}"), 0)]


@pytest.mark.parametrize("dates", [("26/03/05", "26/03/06"), ("26-03-05", "26-03-06"), ("05-03-26", "06-03-26")])
def test_a_short_year_is_found_at_either_end(read, dates):
    text = levels_at(*(f"{date} {time}" for date in dates for time in ("00:00", "12:00")))
    assert read(text)["level"][0] == (seconds("2026-03-05"), 0)


def test_the_header_or_a_file_with_the_same_header_settles_day_and_month(read):
    assert read("Time (mm/dd/yyyy),level\n03/04/2026 00:00,1\n")["level"] == [(seconds("2026-03-04"), 1)]
    assert read(levels_at("03/04/2026 00:00"), levels_at("13/04/2026 00:00"))["level"][0][0] == seconds("2026-04-03")


def test_a_second_time_column_does_not_time_the_values_behind_it(read):
    text = "time,level,serviced,flow\n2026-07-14 17:00,1,2025-01-01 09:00,2\n"
    assert read(text)["flow"] == [(seconds("2026-07-14T17:00"), 2)]


def test_exports_that_overlap_in_the_repeated_hour(read):
    text = levels_at(*(f"2026-10-25 {clock}" for clock in ("00:30", "01:00", "01:30", "01:00", "01:30", "02:00")))
    truth = [(seconds("2026-10-24T23:30") + 1800 * at, at) for at in range(6)]
    assert read(text * 2, zone="Europe/London") == {"level": truth}
