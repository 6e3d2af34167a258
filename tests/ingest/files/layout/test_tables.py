import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ingest import InputError
from ingest.files import _plain, _read
from ingest.files._source import bytes

pytestmark = pytest.mark.slow

A, B, C = (f"2026-03-04T16:19:{second}Z" for second in (50, 51, 52))
A_S, B_S, C_S = 1_772_641_190, 1_772_641_191, 1_772_641_192
WIDE = f"time,level,p1.current\n{A},1.5,0\n{B},,20.25\n{C},1.25,\n"
LONG = f"time,signal,value\n{A},level,1.5\n{A},p1.current,0\n{B},p1.current,20.25\n{C},level,1.25\n"
READINGS = {"level": [(A_S, 1.5), (C_S, 1.25)], "p1.current": [(A_S, 0), (B_S, 20.25)]}
FEET = 'level = { source = "LT101", unit = "ft" }'
SAVED = {
    "as it is": lambda text: text,
    "gzip": lambda text: gzip.compress(text.encode()),
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "title in Windows-1252": lambda text: f"Mühle Lane\n\n{text}".encode("cp1252"),
    "title": lambda text: f"Mühle Lane\n\n{text}",
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", " , "),
    "capitals": str.upper,
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
    "quoted": lambda text: "\n".join('"' + line.replace(",", '","') + '"' for line in text.split()),
    "newest first": lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]),
    "twice": lambda text: text * 2,
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
@pytest.mark.parametrize("text", [WIDE, LONG], ids=["wide", "long"])
def test_files_as_they_are_saved(read, text, save):
    assert read(save(text)) == READINGS


def test_the_notes_say_what_was_read_and_what_was_not(read):
    read(f"time,LT101,flow,door\n{A},1,2,open\n{B},1,2,shut\n", signals=FEET)
    assert [note.partition(": ")[2] for note in read.notes.splitlines()] == [
        "skipped 1 column with no signal under [signals]: 'door'",
        "read level from 'LT101', flow",
        f"2 rows, from {A} to {B}",
    ]


def test_of_several_files_the_later_stands_and_the_clash_is_told(read):
    found = read(WIDE, f"time,level\n{A},1.5\n{B},7\n{C},8\n")
    assert found == READINGS | {"level": [(A_S, 1.5), (B_S, 7), (C_S, 8)]}
    assert "skipped 1 value of level: a later row gives another value" in read.notes
    assert "skipped 1 reading given more than once" in read.notes


@pytest.mark.parametrize("text", [f"time,lt101,T\n{A},10,68\n", f"time,tag,value\n{A},lt101,10\n{A},T,68\n"])
def test_mapped_names_and_units(read, text):
    found = read(text, signals=FEET + '\ntemperature = { source = "T", unit = "degF" }')
    assert found == {"level": [(A_S, pytest.approx(3.048))], "temperature": [(A_S, pytest.approx(20))]}


@pytest.mark.parametrize("source", ["LT101", "LEVEL"])
def test_the_standard_name_of_a_mapped_signal_is_not_read(read, source):
    signals, told = FEET.replace("LT101", source), f"takes level from '{source}'"
    for text in (WIDE, LONG):
        assert list(read(text, signals=signals)) == ["p1.current"]
        assert told in read.notes
    for text in (f"time,level\n{A},1\n", f"time,tag,value\n{A},level,1\n"):
        assert told in read.refusal(text, signals=signals)


@pytest.mark.parametrize("text", [f"time,LT101\n,[ft]\n{A},10\n", f"time,tag,value,unit\n{A},LT101,10,ft\n"])
def test_a_unit_that_the_file_states_must_be_the_one_read(read, text):
    assert read(text, signals=FEET) == {"level": [(A_S, pytest.approx(3.048))]}
    message = read.refusal(text, signals='level = "LT101"')
    assert "'LT101' is in 'ft'" in message
    assert read(text, signals=message.partition(" write ")[2]) == {"level": [(A_S, pytest.approx(3.048))]}


@pytest.mark.parametrize("cell", ["Bad", "#-1", "N/A", "-9999", "NaN", "inf", "1.5 m", "1.2.3"])
def test_a_cell_with_no_number_is_skipped_and_counted(read, cell):
    assert read(WIDE.replace(",,", f",{cell},")) == READINGS
    assert "skipped 1 value" in read.notes
    assert "in 'level' (first at line 3" in read.notes


def test_states(read):
    assert read(f"time,p1.running\n{A},ON\n{B},7\n{C},false\n") == {"p1.running": [(A_S, 1), (C_S, 0)]}
    assert "skipped 1 value: not on, off" in read.notes


def test_thousands_separators(read):
    assert read(f'time,flow\n{A},"1,234"\n{B},"1,234.5"\n') == {"flow": [(A_S, 1234), (B_S, 1234.5)]}
    assert read(f"time;flow\n{A};1.234\n{B};1.234,5\n") == {"flow": [(A_S, 1234), (B_S, 1234.5)]}


def test_bad_quality_is_dropped(read):
    assert read(f"time,tag,value,quality\n{A},level,1,Good\n{B},level,0,Bad\n") == {"level": [(A_S, 1)]}
    assert "skipped 1 row: quality is not good" in read.notes


@pytest.mark.parametrize(("row", "told"), [(f"{B},20.25", "fewer cells"), (f"{B},1,5,20.25", "more cells")])
def test_a_row_whose_cells_have_shifted_is_skipped(read, row, told):
    assert read(WIDE.replace(f"{B},,20.25", row)) == READINGS | {"p1.current": [(A_S, 0)]}
    assert f"skipped 1 row: {told} than the header (first at line 3" in read.notes


BAD_FILES = [
    ("", "is empty"),
    ("time,level\n", "no rows under its header"),
    ("time,level", "no rows under its header"),
    (f"{A},1.5\n", "no header row"),
    (f"time,LT101\n{A},1\n", "map them under [signals]"),
    (f"time,tag,value\n{A},LT101,1\n", "Map them under [signals]"),
    ("level,flow\n1,2\n", "Name the time column 'time'"),
    (f"time,level,Level\n{A},1,2\n", "Rename all but one"),
    (f"time,level\n{A},high\n", "no readings in 'level'"),
    (f"time,level\n{A},1,5\n{B},1,6\n", "more cells than the header"),
    (f'time,level\n{A},"1\n{B},2\n', "line 2: a quotation mark is not closed"),
    (f"time;flow\n{A};1,234\n", "a decimal mark or a thousands separator"),
    (f"time;flow\n{A};1,5\n{B};1.5\n{C};1,234\n", "can be read two ways"),
    (f"time,level,quality\n{A},1,0\n", "no row has the quality Good"),
    (gzip.compress(WIDE.encode())[:-9], "damaged or cut short"),
    (b"PK\x03\x04", "workbook or zip archive is damaged"),
    (b"\x89PNG\0\0", "not a text file"),
]


@pytest.mark.parametrize(("content", "told"), BAD_FILES, ids=[told for _, told in BAD_FILES])
def test_bad_files(read, content, told):
    assert told in read.refusal(content)


def test_the_size_limit_holds_for_what_gzip_unpacks_to(read, monkeypatch):
    for module in (bytes, _plain):
        monkeypatch.setattr(module, "TEXT_LIMIT_BYTES", 1000)
    text = WIDE + f"{A},1,1\n" * 100
    assert "over the limit" in read.refusal(text)
    assert "unpacks to over" in read.refusal(gzip.compress(text.encode()))


@pytest.mark.parametrize("how", ["as it is", "gzip", "mark", "title", "CRLF", "no last newline", "tabs"])
def test_a_plain_file_is_never_held_whole(read, monkeypatch, how):
    monkeypatch.setattr(_plain, "_BLOCK_BYTES", 50)
    monkeypatch.delattr(_read, "texts_in")
    assert read(SAVED[how](WIDE)) == READINGS


DAMAGE = st.tuples(st.integers(0, 300), st.integers(0, 3), st.sampled_from(["", *',\n\r" 9-Z\0é', "nan", ",,"]))


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.lists(DAMAGE, max_size=2))
def test_reading_in_blocks_gives_what_the_stages_give_however_a_file_is_damaged(read, damage):
    text = WIDE + "".join(f"2026-03-04T16:20:0{second}Z,1.{second},{second}\n" for second in range(8))
    for at, length, insert in damage:
        text = text[:at] + insert + text[at + length :]

    def outcome(module, name, value):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(module, name, value)
            try:
                return read(text), read.notes
            except InputError as error:
                return str(error)

    assert outcome(_plain, "_BLOCK_BYTES", 70) == outcome(_read, "read_plain", lambda *_: None)
