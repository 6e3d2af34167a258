from ingest.stations import StationFile
from services.store import Version
from tests.support.results import at


def keep(store, **files):
    with store.station_versions.changing() as book:
        return book.keep(files, at(0))


def test_only_a_change_adds_a_version_and_its_text_comes_back_whole(store):
    versions = store.station_versions
    first, sewer = StationFile("mill.toml", "# é\\\n"), StationFile("a/b.sewer.toml", "x", {"c.toml": "'y'"})
    keep(store, mill=first, house=sewer, flat=sewer)
    number, held = versions.since()
    assert versions.files(held.values()) == {held["mill"]: first, held["house"]: sewer}
    keep(store, mill=first, house=sewer)
    assert versions.since(number) == (number, {})

    with versions.changing() as book:
        book.retire("mill", "ann", "demolished", at(1))
    assert versions.since(number) == (number + 1, {"mill": Version(None, None)})
    assert keep(store, mill=first, house=first) == ["mill"]
    assert versions.since()[1] == held | {"house": held["mill"]}
