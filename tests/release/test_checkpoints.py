import dataclasses
import datetime as dt
import json

import pytest

import twin
from tests.release import digest
from tests.release.layout import layout_of, pinned, sample_of
from tests.release.stored import RECORD_NAMES, differences, plain, read_packed, record
from twin._engine import checkpoint_format
from twin._engine.checkpoint import Memory, from_json, to_json
from twin._engine.checkpoint_format import current_format, upgraded


def numbered(memory, number=None):
    return json.dumps({"format": number or current_format()} | memory, separators=(",", ":"))


def assert_loads_whole(text):
    assert list(differences(upgraded(text), json.loads(to_json(from_json(text))))) == []


def objects_in(value):
    """Those that stand for a dataclass. In a sample, a dict has the one key p1."""
    if isinstance(value, dict) and "p1" not in value:
        yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from objects_in(each)


def test_what_is_remembered_changes_only_with_the_format():
    then, now = pinned(current_format()), layout_of()
    changed = {path for pair in ((then, now), (now, then)) for path, _, _ in differences(*pair)}
    assert not changed, "stored checkpoints would no longer load: raise the format, as tests/release/README.md shows"


@pytest.mark.parametrize("number", range(1, current_format() + 1))
def test_every_format_loads_with_every_field_filled(number):
    assert_loads_whole(numbered(sample_of(pinned(number)), number))


@pytest.mark.parametrize("name", RECORD_NAMES)
def test_released_checkpoints_load_whole_and_the_twin_goes_on(release, name):
    released = read_packed(release / "checkpoints.json.xz")
    rows = released["checkpoints"].get(name, [])
    for row in rows:
        assert_loads_whole(row["memory"])
        after = twin.Checkpoint(**row | {"date": dt.date.fromisoformat(row["date"])})
        days = plain([step.day for step in twin.replay(*record(name), after=after)])
        assert days[0]["date"] == str(after.date + dt.timedelta(days=1))
        if released["twin_version"] == twin.TWIN_VERSION:
            assert not digest.changes(read_packed(digest.DIGEST)["results"][name]["days"][-len(days) :], days)


def test_any_lost_renamed_or_unknown_field_is_an_error_that_names_it():
    memory = sample_of(layout_of())
    for each in list(objects_in(memory)):
        for key in list(each):
            value = each.pop(key)
            with pytest.raises(twin.CheckpointError, match=f"{key} is missing"):
                from_json(numbered(memory))
            each[key] = value
        each["stray"] = 1
        with pytest.raises(twin.CheckpointError, match="stray is not known"):
            from_json(numbered(memory))
        del each["stray"]
    from_json(numbered(memory))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (numbered({"until_s": 1.0}, current_format() + 1), "of a newer release"),
        (numbered({"until_s": "soon"}), "until_s is wrong"),
        (to_json(Memory())[:-9], "Invalid JSON"),
        ("", "not JSON"),
        ("[]", "no valid format number"),
        ('{"format": "1"}', "no valid format number"),
        ("{}", "damaged"),
    ],
    ids=range(7),
)
def test_replay_refuses_what_it_cannot_read_and_can_start_afresh(text, cause):
    checkpoint = twin.Checkpoint(date=dt.date(2025, 6, 2), settled_s=0.0, memory=text)
    with pytest.raises(twin.CheckpointError, match=cause):
        next(twin.replay(*record("metered"), after=checkpoint))
    assert next(twin.replay(*record("metered"), after=checkpoint.afresh()))


def test_a_step_brings_older_checkpoints_up_to_a_new_field(monkeypatch):
    @dataclasses.dataclass(kw_only=True)
    class Later(Memory):
        rain_mm: float = 0.0

    older = to_json(Memory(until_s=5.0))
    with pytest.raises(twin.CheckpointError, match="rain_mm is missing"):
        checkpoint_format.read(Later, older)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint_format, "UPGRADES", [*checkpoint_format.UPGRADES, lambda old: old.update(rain_mm=1.0)])
        assert checkpoint_format.read(Later, older) == Later(until_s=5.0, rain_mm=1.0)
        newer = checkpoint_format.write(Later(rain_mm=2.0))
        assert checkpoint_format.read(Later, newer) == Later(rain_mm=2.0)
    with pytest.raises(twin.CheckpointError, match="newer release"):
        from_json(newer)


def test_a_result_row_gains_a_field_without_a_new_format(monkeypatch):
    @dataclasses.dataclass(kw_only=True)
    class LaterFinding(twin.Finding):
        advice: str = "none"

    monkeypatch.setitem(checkpoint_format.ROW_FIELDS, LaterFinding, checkpoint_format.ROW_FIELDS[twin.Finding])
    assert layout_of(LaterFinding) == layout_of(twin.Finding)
    assert checkpoint_format.read(LaterFinding, numbered(sample_of(layout_of(twin.Finding)))).advice == "none"
