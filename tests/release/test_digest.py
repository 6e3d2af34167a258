import copy

import pytest

import twin
from tests.release import digest
from tests.release.stored import RECORD_NAMES, read_packed


@pytest.fixture(scope="module")
def pinned():
    return read_packed(digest.DIGEST)


@pytest.mark.parametrize("name", RECORD_NAMES)
def test_results_change_only_with_the_twins_version(pinned, name):
    assert pinned["twin_version"] == twin.TWIN_VERSION, "renew the digest: python -m tests.release.digest"
    changes = digest.changes(pinned["results"][name], digest.results(name))
    assert not changes, (
        f"{len(changes)} results have changed. If that is meant, raise TWIN_VERSION and run "
        "`python -m tests.release.digest`.\n" + "\n".join("{} was {!r}, and is {!r}".format(*c) for c in changes[:20])
    )


def test_the_digest_is_renewed_only_for_a_raised_version(pinned, tmp_path, monkeypatch):
    path = tmp_path / "digest"
    path.write_bytes(digest.DIGEST.read_bytes())
    monkeypatch.setattr(twin, "TWIN_VERSION", pinned["twin_version"])
    with pytest.raises(SystemExit, match="Raise TWIN_VERSION first"):
        digest.renew(path)
    assert path.read_bytes() == digest.DIGEST.read_bytes()

    monkeypatch.setattr(twin, "TWIN_VERSION", pinned["twin_version"] + 1)
    digest.renew(path)
    assert read_packed(path)["twin_version"] == pinned["twin_version"] + 1


def test_rounding_and_new_fields_pass_and_nothing_else():
    then = {"runs": [{"start": "2026-03-01T00:00:00Z", "flow_lps": 28.125 + n, "pump": "p1"} for n in range(9)]}
    then["runs"][0]["flow_lps"] = 28.0

    def passes(rows=1, **changed):
        now = copy.deepcopy(then)
        for run in now["runs"][:rows]:
            run |= {key: run[key] + by if isinstance(by, float) else by for key, by in changed.items()}
        return not digest.changes(then, now)

    assert passes(9, flow_lps=1e-12) and passes(9, added="later")
    assert passes(flow_lps=0.001) and passes(start="2026-03-01T00:00:01Z")
    assert not passes(flow_lps=0.002) and not passes(start="2026-03-01T00:00:02Z")
    assert not passes(digest.MOST_TIPPED + 1, flow_lps=0.001)
    assert not passes(flow_lps=None) and not passes(pump="p2")
    assert digest.changes(then, {"runs": then["runs"][:-1]}) and digest.changes(then, {})
