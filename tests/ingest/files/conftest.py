import pytest

from ingest import InputError, parse_station, read_telemetry
from ingest.files import _stream
from ingest.files._source import chunks


class Reader:
    """Reads texts as a station's exports, to {signal: [(time, value), ...]}, and keeps the notes."""

    def __init__(self, folder):
        self.folder = folder

    def __call__(self, *contents, zone="UTC", signals="", well="", names=(), **options):
        text = f'id = "a"\ntimezone = "{zone}"\n[wet_well]\n{well}\n[[pumps]]\nid = "p1"\n[signals]\n{signals}'
        self.station = parse_station(text, "a.toml")
        names = names or [f"{count}.csv" for count, _ in enumerate(contents, 1)]
        self.paths = paths = [self.folder / name for name in names]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        telemetry = read_telemetry(self.station, paths, **options)
        self.notes = "\n".join(telemetry.notes)
        return {name: list(zip(*map(list, series), strict=True)) for name, series in telemetry.readings.items()}

    def refusal(self, content, **options):
        with pytest.raises(InputError) as caught:
            self(content, **options)
        assert str(caught.value).startswith((f"{self.paths[0]}: ", f"{self.paths[0]}, "))
        return str(caught.value)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("ingest.files._export._HEAD_BYTES", 200)
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 301)
    monkeypatch.setattr(_stream, "PART_READINGS", 1)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
