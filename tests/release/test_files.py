from services.worker._fingerprint import fingerprint
from tests.release import contents
from tests.release.stored import differences, read_packed


def test_released_files_are_read_as_they_were(release):
    then = read_packed(release / "files.json.xz")["contents"]
    assert list(differences(then, contents.of_files(release / "files"))) == []


def test_an_unchanged_station_file_is_known_for_the_same(release):
    """Otherwise an upgrade would cost each such station the baselines that lie behind its deleted readings."""
    then = read_packed(release / "files.json.xz")["fingerprints"]
    now = {id: fingerprint(station) for id, station in contents.stations_in(release / "files").items()}
    assert {id: each.partition(":")[0] for id, each in now.items()} == {
        id: each.partition(":")[0] for id, each in then.items()
    }
