"""However readings are written, and wherever the blocks fall, the same readings come back."""

import datetime as dt
import gzip
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ingest import InputError
from ingest.files import stream_telemetry

pytestmark = pytest.mark.slow

quickly = settings(max_examples=40, suppress_health_check=list(HealthCheck))
FORMS = ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %H:%M:%S", "%a %b %d %X %Z %Y"]
# The last two run through a change of Berlin's clocks.
STARTS_S = [1_768_348_800, 1_774_738_800, 1_792_882_800]


@st.composite
def exports(draw):
    """A file's bytes, and the readings that it holds."""
    pick = lambda *choices: draw(st.sampled_from(choices))  # noqa: E731
    start_s, step_s = pick(*STARTS_S), pick(900, 1800)
    thousandths = draw(st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 3_000_000)), min_size=9, max_size=14))
    rows = [(start_s + step_s * at, level / 1000, flow / 1000) for at, (level, flow) in enumerate(thousandths)]
    form, separator, marks, grouping = pick(*FORMS), pick(*",;\t|"), pick(".,", ",.", ", "), pick("", ",")

    def time(time_s):
        return dt.datetime.fromtimestamp(time_s, ZoneInfo("Europe/Berlin")).strftime(form)

    def number(value):
        return f"{value:{grouping}.3f}".translate(str.maketrans(".,", marks))

    if draw(st.booleans()):
        header, body = ["Time", "level", "flow"], [[time(row[0]), *map(number, row[1:])] for row in rows]
    else:
        header = ["Tag", "Time", "Value"]
        body = [[tag, time(row[0]), number(row[at])] for row in rows for at, tag in ((1, "level"), (2, "flow"))]
    body = body[:: pick(1, -1)]
    body.insert(draw(st.integers(1, len(body))), pick([], header))
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in [header, *body]]
    data = (
        pick("\n", "\r\n", "\r").join([*pick([], ["Mühle", ""]), *lines]).encode(pick("utf-8-sig", "utf-16", "cp1252"))
    )
    truth = {"level": [(row[0], row[1]) for row in rows], "flow": [(row[0], row[2]) for row in rows]}
    return pick(bytes, gzip.compress)(data), truth


def streamed(read):
    found = {}
    with stream_telemetry(read.station, read.paths) as stream:
        for part in stream.parts():
            for signal, series in part.items():
                found.setdefault(signal, []).extend(zip(*series, strict=True))
    return found, "\n".join(stream.notes + stream.notes_on_repeats)


@quickly
@given(exports())
def test_what_is_written_is_read_whole_or_streamed(read, small_blocks, export):
    data, truth = export
    assert read(data, zone="Europe/Berlin") == truth
    assert streamed(read) == (truth, read.notes)


@quickly
@given(exports(), st.lists(st.tuples(st.integers(0, 700), st.integers(0, 9), st.binary(max_size=3)), max_size=3))
def test_a_damaged_file_is_read_or_refused_and_never_a_crash(read, export, damage):
    data, truth = export
    for at, length, insert in damage:
        data = data[:at] + insert + data[at + length :]
    try:
        assert read(data, zone="Europe/Berlin").keys() <= truth.keys()
    except InputError as error:
        assert str(error).startswith(str(read.paths[0]))


def test_the_last_row_settles_the_first_in_a_stream(read, small_blocks):
    text = "time;flow\n" + "".join(f"03/04/2026 00:{minute:02};1.234\n" for minute in range(60))
    found = read(text + "13/04/2026 00:00;2,5\n")
    assert found["flow"][0] == (dt.datetime(2026, 4, 3, tzinfo=dt.UTC).timestamp(), 1234)
    assert streamed(read)[0] == found


def test_a_stream_joins_overlapping_files_and_tells_its_progress(read, small_blocks):
    days = [
        "time,level\n" + "".join(f"{STARTS_S[0] + 86_400 * day},{value}\n" for day in (2, 0, 1)) for value in (1, 2)
    ]
    shares = []
    found = read(*days, progress=shares.append)
    assert streamed(read) == (found, read.notes)
    assert "skipped 3 values of level" in read.notes
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_quoted_line_break_may_fall_between_blocks(read, small_blocks):
    text = "time,level,remark\n" + "".join(f'{STARTS_S[0] + at},{at},"seen\nby, ""Sam""\n"\n' for at in range(60))
    assert read(text) == {"level": [(STARTS_S[0] + at, at) for at in range(60)]}
