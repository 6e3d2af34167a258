"""Units that a file states, levels that do not fit, suggestions, and the survey."""

import math

import pytest

from ingest.files import survey_telemetry

T = 1_784_045_990
WELL = 'stop_level = "0.6 m"\nstart_level = "1.5 m"\noverflow_level = "5 m"'


@pytest.mark.parametrize(
    "text",
    [
        *(f"time;{name}\n{T};10\n" for name in ("Level (ft)", "LEVEL [ft]", "level_ft", "Level, ft", "Level in feet")),
        "time,Level (ft)\n2026-07-14T16:19:50Z,10\n",
        f"time,level\n,ft\n{T},10\n",
        f",ft\ntime,level\n{T},10\n",
        f"time,tag,value,unit\n{T},level,10,ft\n",
        f"time,tag,value\n{T},Level (ft),10\n",
        f"time,level,unit\n{T},120,in\n",
        f"LEVEL\nUNIT: ft\nTEMPERATURE\nUNIT: °C\ntime,ms,LEVEL\n{T},0,10\n",
        f"Units: ft\ntime,level\n{T},10\n",
        f"time,Level (%),Level (ft)\n{T},60,10\n",
    ],
)
def test_a_stated_unit_converts_a_standard_signal(read, text):
    assert read(text) == {"level": [(T, pytest.approx(3.048))]}
    assert "converted" in read.notes


def test_a_unit_may_change_from_row_to_row(read):
    assert read(f"time,P1 Power,Unit\n{T},900,W\n{T + 1},1.5,KW\n") == {"p1.power": [(T, 0.9), (T + 1, 1.5)]}


@pytest.mark.parametrize("top", ["time,level (%),rain\n", "time,level,rain\n,mA,mm\n", "time,Flow (m3/15 min),rain\n"])
def test_a_unit_that_cannot_be_converted_is_not_read(read, top):
    assert read(f"{top}{T},60,1\n") == {"rain": [(T, 1)]}
    assert "is no known unit of" in read.notes


def test_a_mapped_name_may_have_its_unit_in_the_row_below(read):
    signals = 'flow = { source = "Q 1 (m3/h)", unit = "m3/h" }'
    assert read(f"time,Q 1\n,m3/h\n{T},36\n", signals=signals) == {"flow": [(T, pytest.approx(10))]}
    for text in (f"time,Q 1\n,l/s\n{T},36\n", f"time,Q 1\n{T},36\n"):
        assert "no header row names a signal" in read.refusal(text, signals=signals)


def test_a_header_in_another_unit_than_its_mapping_is_refused(read):
    assert 'unit = "ft"' in read.refusal(f"time,LT101 (ft)\n{T},1\n", signals='level = "LT101"')


def test_a_name_that_only_begins_like_a_source_is_not_that_source(read):
    signals = '"p1.running" = "P1"\nlevel = { source = "LT", unit = "ft" }'
    text = f"time,tag,value\n{T},P1,1\n{T},P1 (A),0\n{T},LT (%),60\n{T},P1 Run Hours,7\n"
    assert read(text, signals=signals) == {"p1.running": [(T, 1)], "p1.run_hours": [(T, 7)]}


def levels(per_metre, above_m=0):
    return "time,level\n" + "".join(
        f"{T + 60 * at},{(above_m + 1.05 + 0.45 * math.sin(at)) * per_metre:.2f}\n" for at in range(100)
    )


@pytest.mark.parametrize(("unit", "per_metre"), [("ft", 3.2808), ("in", 39.37), ("cm", 100), ("mm", 1000)])
def test_a_level_that_does_not_fit_is_pointed_out_with_its_cure(read, unit, per_metre):
    read(levels(per_metre), well=WELL)
    assert f"It would fit in {unit}:" in read.notes
    found = read(levels(per_metre), well=WELL, signals=read.notes.rpartition("station file ")[2])
    assert max(value for _, value in found["level"]) == pytest.approx(1.5, abs=0.01)
    assert "does not fit" not in read.notes


def test_another_datum_is_pointed_out_but_a_high_well_is_not(read):
    read(levels(1, above_m=61), well=WELL)
    assert "Check its unit and datum" in read.notes
    read(levels(1, above_m=1.5), well=WELL)
    assert "does not fit" not in read.notes


NAMES = [
    'Wet "well" Level (ft)',
    "High level alarm",
    "Site\\Pump 1\\Amps",
    "P2 Amps",
    "PMP01 Run Hours",
    "FIT201 (gpm)",
]
EXPORT = ";".join(["time", *NAMES]) + f"\n{T};10;0;20;21;300;100\n"


def test_the_suggestion_can_be_pasted(read):
    found = read(EXPORT, signals=read.refusal(EXPORT).partition("\n[signals]\n")[2])
    assert {signal: pairs[0][1] for signal, pairs in found.items()} == pytest.approx(
        {"level": 3.048, "high_float": 0, "p1.current": 20, "p1.run_hours": 300, "flow": 6.309}, abs=0.001
    )
    assert "Going by their names" not in read.notes


def test_a_signal_that_is_read_is_not_suggested(read):
    read(f"time,tag,value\n{T},level,1\n{T},LT102,1\n{T},Pump 1 Running,ON\n")
    assert read.notes.endswith('\n[signals]\n"p1.running" = { source = "Pump 1 Running" }')


def test_a_survey_needs_no_station(tmp_path):
    (tmp_path / "a.csv").write_text(EXPORT)
    (tmp_path / "b.csv").write_text(f"time,tag,value\n{T},Pump 3 Status,ON\n{T},Operator,Sam\n")
    survey = survey_telemetry([tmp_path / "a.csv", tmp_path / "b.csv"])
    assert [(each.name, each.unit, each.signal, *each.series.value) for each in survey.columns] == [
        (NAMES[0], "ft", "level", 10),
        (NAMES[1], None, "high_float", 0),
        (NAMES[2], None, "p1.current", 20),
        (NAMES[3], None, "p2.current", 21),
        (NAMES[4], None, "p1.run_hours", 300),
        (NAMES[5], "gpm", "flow", 100),
        ("Pump 3 Status", None, "p3.running", 1),
    ]
    assert survey.pump_ids == ["p1", "p2", "p3"]


def test_an_option_settles_the_decimal_mark(read):
    text = f"time;flow\n{T};1.012\n{T + 1};987\n"
    assert "Give --decimal-comma or --decimal-point" in read.refusal(text)
    assert [read(text, decimal_comma=comma)["flow"][0][1] for comma in (True, False)] == [1012, 1.012]
    assert "cannot be read with --decimal-point" in read.refusal(f"time;flow\n{T};1,5\n", decimal_comma=False)
    assert read(f"time;level\n{T};1,234\n") == {"level": [(T, 1.234)]}
