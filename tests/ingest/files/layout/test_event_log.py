"""A long file whose values are states, under a heading other than `Value`."""

import pytest

from ingest.files import survey_telemetry
from ingest.stations.draft import Known, draft_station

ROWS = "2026-03-04 10:00:00,Pump1_Run,ON\n2026-03-04 10:02:00,Pump1_Run,OFF\n2026-03-04 10:20:00,Pump2_Run,ON\n"
MAPPED = '"p1.running" = {source = "Pump1_Run"}'


def values(readings):
    return {name: [value for _, value in rows] for name, rows in readings.items()}


@pytest.mark.parametrize("heading", ["State", "Status", "Event"])
def test_it_is_read_as_with_value(read, heading):
    assert values(read(f"Time,Tag,{heading}\n{ROWS}", signals=MAPPED)) == {"p1.running": [1, 0]}
    assert survey_telemetry(read.paths).pump_ids == ["p1", "p2"]


def test_the_states_are_taken_from_the_column_that_holds_them(read):
    text = "Time,Tag,Status,Event\n2026-03-04 10:00:00,Pump1_Run,Good,ON\n2026-03-04 10:02:00,Pump1_Run,Bad,OFF\n"
    assert values(read(text, signals=MAPPED)) == {"p1.running": [1]}


def test_a_wide_file_with_a_name_and_a_status_stays_wide(read):
    read("Time,Name,Level (m),Status\n2026-03-04 10:00:00,Mill Lane,1.5,OK\n2026-03-04 10:01:00,Mill Lane,1.6,OK\n")
    assert "level" in [column.signal for column in survey_telemetry(read.paths).columns]


def test_a_station_file_that_maps_the_column_itself_still_reads_it(read):
    text = "Time,Tag,State\n" + ROWS.replace("Pump2", "Pump1")
    assert values(read(text, signals='"p1.running" = {source = "State"}')) == {"p1.running": [1, 0, 1]}


def test_a_draft_for_floats_says_that_flow_rests_on_the_set_points(read):
    read(f"Time,Tag,State\n{ROWS}", signals=MAPPED)
    text = draft_station(survey_telemetry(read.paths), read.paths, Known(id="a")).text
    (line,) = (line for line in text.splitlines() if line.startswith("# stop_level"))
    assert "pump flow and inflow" in line
