import pytest

from ingest import read_telemetry
from twin import Pump, Station

ROWS = [f"2026-03-01T{hour:02}:00:00Z,1.{hour % 7}" for hour in range(20)]


@pytest.mark.parametrize(
    ("more", "doubted"),
    [
        (["2027-03-01T19:00:00Z,1.1"], "1 row is dated 365 days after all the others (at 2027-03-01T19:00:00Z)"),
        (["2006-03-01T00:00:00Z,1.1", "2006-03-01T01:00:00Z,1.1"], "2 rows are dated 7,305 days before"),
        (["2026-03-20T00:00:00Z,1.1"], None),
        ([row.replace("2026", "2027") for row in ROWS], None),
    ],
)
def test_a_lone_row_far_from_the_rest_is_doubted_and_kept(tmp_path, more, doubted):
    (path := tmp_path / "a.csv").write_text("\n".join(["time,level", *ROWS, *more]))
    read = read_telemetry(Station(id="a", pumps=(Pump(id="p1"),)), [path])
    assert read.readings["level"].time_s.size == len(ROWS) + len(more)
    assert [doubted in doubt for doubt in read.doubts] == ([True] if doubted else [])
