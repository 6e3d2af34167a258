"""The controller's contacts, counters and totals: their headings, their words, and their lines in a station file."""

import json

import pytest

from ingest import InputError, parse_station
from ingest.files import survey_telemetry
from ingest.payloads import Decoder, Message
from twin import Contact

STATE, COUNT, DAILY = [0, 1, 0, 0, 1, 0, 0, 0], [5, 9, 14, 20, 22, 29, 33, 40], [50, 48, 53, 47, 51, 49, 55, 50]
PUMP = '[[pumps]]\nid = "p1"\n[signals]\n'


def guessed(tmp_path, columns):
    rows = [
        ["Date", *columns],
        *([f"2026-03-0{day + 1}", *(each[day] for each in columns.values())] for day in range(8)),
    ]
    (path := tmp_path / "a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return ["not " * each.normally_closed + str(each.signal) for each in survey_telemetry([path]).columns]


@pytest.mark.parametrize(
    ("heading", "values", "signal"),
    [
        ("Generator_Running", STATE, "generator_running"),
        ("GenSet Run", STATE, "generator_running"),
        ("Generator Fault", STATE, "None"),
        ("Generator Run Hours", COUNT, "None"),
        ("Fan Running", STATE, "None"),
        ("PowerFail", STATE, "power_fail"),
        ("Mains Failure Alarm", STATE, "power_fail"),
        ("Mains OK", STATE, "not power_fail"),
        ("High Level Float", STATE, "high_float"),
        ("High Level Alarm", ["Normal", "Alarm"] * 4, "high_float"),
        ("High Level Alarm", [2.1] * 8, "None"),
        ("Overflow", STATE, "overflow_switch"),
        ("Pump 2 Overload", STATE, "p2.tripped"),
        ("P2_Seal_Fail", STATE, "p2.seal_leak"),
        ("P2 In Auto", STATE, "p2.auto"),
        ("P2 Not In Auto", STATE, "not p2.auto"),
        ("P2 Hand/Auto", STATE, "None"),
        ("Pump 2 Starts", COUNT, "p2.starts"),
        ("Pump 2 Starts", DAILY, "None"),
        ("Pump 2 Total Run Hours", COUNT, "p2.run_hours"),
        ("Flow Totaliser (m3)", COUNT, "flow_total"),
        ("Volume (m3)", COUNT, "flow_total"),
        ("Total Flow (gal)", DAILY, "volume"),
        ("Total Flow", DAILY, "None"),
        ("Wet Well Volume (m3)", DAILY, "None"),
        ("Total Current (A)", DAILY, "current"),
        ("Current (A)", DAILY, "p1.current"),
        ("P2 Current L1", DAILY, "p2.current"),
    ],
)
def test_a_heading_and_its_values_suggest_the_signal(tmp_path, heading, values, signal):
    assert guessed(tmp_path, {heading: values}) == [signal]


def test_a_current_is_a_phase_or_the_stations_by_the_other_columns(tmp_path):
    headings = ["P1 Amps L1", "P1 L2 (A)", "Pump 1 Phase C Current", "P2 Amps", "Amps"]
    signals = ["p1.current_l1", "p1.current_l2", "p1.current_l3", "p2.current", "current"]
    assert guessed(tmp_path, dict.fromkeys(headings, DAILY)) == signals


CLOSED = 'door = { source = "DI7", severity = "warning", normally_closed = true }'
WRITTEN, MEANT = [0, 1, "off", "true", "Alarm", "OK"], [1, 0, 1, 0, 1, 0]


def test_a_normally_closed_contact_is_turned_round_but_for_words_that_say_what_it_means(read):
    found = read(
        "time,DI7\n" + "".join(f"2026-03-01T00:0{n}Z,{each}\n" for n, each in enumerate(WRITTEN)), signals=CLOSED
    )
    assert [value for _, value in found["door"]] == MEANT
    assert read.station.contacts == (Contact(signal="door", label="Door", severity="warning"),)
    messages = [
        Message("wetwell/a/telemetry", json.dumps({"DI7": each}).encode(), 2 * 10**15, False) for each in WRITTEN
    ]
    assert [each.value for each in Decoder().decode(messages, {"a": read.station}).readings] == MEANT


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ('door = "DI7"', "signals.door: is not a signal of this station, nor a contact with a severity"),
        ('door = { label = "Door" }', "signals.door.severity: is missing"),
        ('door = { severity = "warn" }', "Did you mean 'warning'"),
        ('"Door 1" = { severity = "info" }', "cannot be a contact's name"),
        ('"p9.hot" = { severity = "info" }', "'p9' is not a pump"),
        ('power_fail = { severity = "info" }', "is a standard signal's name"),
        ("level = { normally_closed = true }", "is only for a contact"),
        ('door = { severity = "info", unit = "V" }', "Leave the unit out"),
    ],
)
def test_a_slip_in_a_contacts_line_is_named(line, told):
    with pytest.raises(InputError, match=told):
        parse_station(f'id = "a"\n{PUMP}{line}', "a.toml")


def test_daily_rows_need_no_time_of_day(read):
    found = read("Date,P1 Starts,Volume (kgal)\n30/06/2026,1200,10\n01/07/2026,1231,12\n", zone="Europe/London")
    assert found["p1.starts"] == [(1782774000, 1200), (1782860400, 1231)]
    assert found["volume"][0] == (1782860400, pytest.approx(37.854, abs=1e-3))


def test_dates_that_have_lost_their_times_are_refused(read):
    assert "several values for one date" in read.refusal("time,rain\n" + "2026-03-01,1.2\n2026-03-02,1.3\n" * 3)
    assert "have no usable time" in read.refusal("number,rain\n46001,1.2\n46002,1.3\n")


def test_only_counters_and_totals_go_by_the_date_alone(read):
    assert list(read("Date,level,p1.starts\n2026-03-01,1.2,7\n")) == ["p1.starts"]
    assert "'level' is not read: the rows have no time of day" in read.notes
    assert '"p1.run_hours" = { source = "Pump 1 Hours" }' in read.refusal("Date,Pump 1 Hours\n2026-03-01,7\n")


def test_each_days_own_hours_are_doubted_as_a_meter(read):
    read("Date,P1 Run Hours\n" + "".join(f"2026-03-0{day},{each / 10}\n" for day, each in enumerate(DAILY, 1)))
    assert "seems to hold each day's own figure" in read.notes
