"""Files that could be misread without a word: each is read rightly, refused, or put in doubt."""

import datetime as dt
import io

import pytest
import xlsxwriter

from ingest import read_telemetry
from ingest.files import survey_telemetry
from ingest.files._source import workbook

START = dt.datetime(2026, 4, 11, tzinfo=dt.UTC)
TIMES = [START + dt.timedelta(seconds=1801 * step) for step in range(140)]
TRUTH = {"level": [(time.timestamp(), step / 100) for step, time in enumerate(TIMES)]}
WELL = 'stop_level = "0.5 m"\nstart_level = "1.1 m"'


def timed(header, spell, times=TIMES):
    return f"{header},level\n" + "".join(f"{spell(time)},{step / 100}\n" for step, time in enumerate(times))


def column(name, *values):
    return f"time,{name}\n" + "".join(f"{TIMES[step]:%FT%TZ},{value}\n" for step, value in enumerate(values))


def doubts(read):
    return " ".join(read_telemetry(read.station, read.paths).doubts)


@pytest.mark.parametrize(
    ("name", "good", "bad", "reason"),
    [
        ("p1.current", 23, 65535, "full-scale"),
        ("p1.current", 23, 3276.7, "full-scale"),
        ("p1.current", 23, 13438, "impossible"),
        ("level", 1.2, 32767, "full-scale"),
        ("level", 1.2, 9999, "full-scale"),
        ("level", 1.2, -300, "impossible"),
        ("level (mm)", 1200, 32767, "full-scale"),
        ("p1.run_hours", 4071, 65535, "full-scale"),
        ("flow", 30, 32767, "full-scale"),
    ],
)
@pytest.mark.parametrize("quote", ["", '"'], ids=["one pass", "two"])
def test_marks_and_impossible_values_are_left_out_and_counted(read, name, good, bad, reason, quote):
    (kept,) = read(column(name, good, f"{quote}{bad}{quote}", *[good] * 10), well=WELL).values()
    assert len(kept) == 11
    assert len({value for _, value in kept}) == 1
    assert "skipped 1 value: " in read.notes
    assert reason in read.notes
    assert f"line 3, '{bad}" in read.notes
    assert not doubts(read) or name.startswith("level")


@pytest.mark.parametrize("name", ["p1.run_hours", "flow", "flow (m3/h)"])
@pytest.mark.parametrize("values", [(32766, 32767), (32767, 32767), (32767, 32768)])
def test_a_true_32767_is_kept(read, name, values):
    assert [len(series) for series in read(column(name, *values)).values()] == [2]


def test_a_full_count_of_a_drive_is_its_full_speed(read):
    signals = f'"p1.speed" = {{ source = "n", scale = {100 / 32767} }}'
    assert read(column("n", 0, 32767), signals=signals)["p1.speed"][1][1] == pytest.approx(100)


def test_many_impossible_values_are_a_doubt_and_all_a_refusal(read):
    read(column("p1.current", 23, 65535))
    assert "1 of 2 values in 'p1.current' cannot be readings" in doubts(read)
    assert "2 of 2 values" in read.refusal(column("p1.current", 65535, 65535))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date,Time,AM/PM", "%F,%I:%M:%S,%p"),
        ("time,", "%m/%d/%Y %I:%M:%S,%p"),
        ("AMPM,time", "%p,%F %I:%M:%S"),
        ("time,Shift", "%F %T,PM"),
        ("time", "%d-%b-%y %I.%M.%S.000000 %p"),
        ("Year,Month,Day,Hour,Minute,Second", "%Y,%-m,%-d,%-H,%-M,%-S"),
        ("Year,Month,Day,Hour,Minute,Second", "%Y.0,%-m.0,%-d.0,%-H.0,%-M.0,%-S.0"),
        ("Tag,Monat,Jahr,Zeit", "%d,%m,%y,%T"),
        ("Date,Hour,Min,Sec,AM/PM", "%d/%m/%Y,%I,%M,%S,%p"),
        ("Year,Month,Day,Hour,time", "%Y,%m,%d,%H,%F %T"),
    ],
)
def test_a_time_in_several_columns_or_an_odd_form(read, header, form):
    text = timed(header, lambda time: time.strftime(form))
    assert read(text) == TRUTH
    assert read(text * 2) == TRUTH
    assert "the header again" in read.notes
    assert survey_telemetry(read.paths).columns[-1].series.time_s.tolist() == [time.timestamp() for time in TIMES]


@pytest.mark.parametrize(
    ("form", "am", "pm"), [("%F %p %-I:%M:%S", "오전", "오후"), ("%Y/%m/%d %p%I:%M:%S", "上午", "下午")]
)
def test_the_half_of_the_day_before_the_time(read, form, am, pm):
    assert read(timed("time", lambda time: time.strftime(form)).replace("AM", am).replace("PM", pm)) == TRUTH


def test_a_row_that_has_lost_its_am_or_pm_is_skipped(read):
    text = timed("time,AM/PM", lambda time: f"{time:%F %I:%M:%S,%p}").replace(",PM,", ",,", 1)
    assert read(text)["level"] == TRUTH["level"][:24] + TRUTH["level"][25:]
    assert "skipped 1 row" in read.notes


def test_a_column_of_milliseconds(read):
    text = "Date,Time,Millitm,level\n2026-04-11,00:00:00,5,1\n2026-04-11,00:00:00,750,2\n"
    assert read(text) == {"level": [(START.timestamp() + 0.005, 1), (START.timestamp() + 0.75, 2)]}


def test_a_date_only_on_the_first_row_of_its_day(read, small_blocks):
    firsts = {time.date(): time for time in reversed(TIMES)}.values()
    assert read(timed("Date,Time", lambda time: f"{time:%F,%T}" if time in firsts else f",{time:%T}")) == TRUTH


def test_one_lost_date_is_not_filled_in(read):
    assert (
        len(read(timed("Date,Time", lambda time: f",{time:%T}" if time == TIMES[48] else f"{time:%F,%T}"))["level"])
        == 139
    )


@pytest.mark.parametrize("form", ["%F %I:%M:%S", "%d/%m/%Y %I:%M:%S"])
def test_a_12_hour_clock_with_no_marker_is_refused(read, form):
    text = timed("time", lambda time: time.strftime(form))
    assert "line 4, '2026-04-11 01:00:02': the times are on a 12-hour clock" in read.refusal(text)
    header, *rows = text.splitlines()
    assert "12-hour clock" in read.refusal("\n".join([header, *sorted(rows)]))
    assert len(read(timed("time", lambda time: time.strftime(form), TIMES[2:24]), day_first=True)["level"]) == 22


@pytest.mark.parametrize("header", ["TimestampUTC", "UtcTime", "UTCTime", "DATETIMEUTC", "utctimestamp", "dateTimeGmt"])
def test_utc_run_into_the_name(read, header):
    assert read(timed(header, lambda time: f"{time:%F %T}"), zone="America/Chicago") == TRUTH


def test_a_refusal_cites_the_first_bad_time(read):
    assert "line 2, 'noon 0'" in read.refusal(timed("time", lambda time: f"noon {time.minute}"))


def opened_in_a_spreadsheet(times, text_form, swaps=True):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "m/d/yy h:mm", "remove_timezone": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["time", "level"])
        for step, time in enumerate(times):
            cell = time.replace(month=time.day, day=time.month) if swaps and time.day <= 12 else time
            sheet.write_row(step + 1, 0, [cell if time.day <= 12 else time.strftime(text_form), step / 100])
    return file.getvalue()


@pytest.mark.parametrize("form", ["%d/%m/%Y %T", "%m/%d/%Y %T"])
@pytest.mark.parametrize("swaps", [True, False])
def test_dates_that_a_spreadsheet_half_swapped_are_repaired(read, monkeypatch, form, swaps):
    monkeypatch.setattr(workbook, "_CHUNK_ROWS", 60)
    assert read(opened_in_a_spreadsheet(TIMES, form, swaps), names=["a.xlsx"]) == TRUTH
    assert ("swapped 2 dates back, as 2026-11-04 to 2026-04-11" in read.notes) == swaps


def test_dates_that_may_all_be_swapped_are_a_doubt(read):
    read(opened_in_a_spreadsheet([time - dt.timedelta(days=5) for time in TIMES], ""), names=["a.xlsx"])
    assert "lie a month apart" in doubts(read)


def test_run_hours_on_a_clock_face(read):
    hours = read(column("p1.run_hours", "4071:48:00", "4072:30"))["p1.run_hours"]
    assert [value for _, value in hours] == pytest.approx([4071.8, 4072.5])


def test_operating_time_is_guessed_to_be_run_hours(read):
    read(column("level,Pumpe 1 Betriebszeit [min]", "1,600"))
    assert '"p1.run_hours" = { source = "Pumpe 1 Betriebszeit [min]", unit = "min" }' in read.notes


@pytest.mark.parametrize(("header", "lead"), [("level,Site", ""), ("tag,value,Station Name", "level,")])
def test_a_column_of_sites_picks_the_rows(read, header, lead):
    text = column(header, f"{lead}1,A", f"{lead}2,b", f"{lead}3,A")
    assert [value for _, value in read(text)["level"]] == [1, 3]
    assert "skipped 1 row: " in read.notes
    assert "holds several stations, 'c', 'b', and none is 'a'" in read.refusal(text.replace(",A", ",c"))
    assert len(read(text.replace(",A", ",b"))["level"]) == 3


def test_places_with_tags_of_their_own_are_all_read(read):
    assert read(column("tag,value,Location", "level,1,Well", "flow,2,Main")).keys() == {"level", "flow"}


def test_many_rows_lost_are_a_doubt(read):
    read(column("level", 1, 2) + column("level", 3, 4))
    assert "50% of the values of level were left out" in doubts(read)
    read(timed("time", lambda time: f"{time:%F %T}" if time.day > 11 else "#####"))
    assert "48 of 140 rows have no usable time" in doubts(read)
