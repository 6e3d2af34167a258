from tests.release import contents
from tests.release.stored import differences, read_packed


def test_released_files_are_read_as_they_were(release):
    then = read_packed(release / "files.json.xz")["contents"]
    assert list(differences(then, contents.of_files(release / "files"))) == []
