import json

import pytest

from tests.release import surface


def test_nothing_that_was_released_has_gone(release):
    released = json.loads((release / "surface.json").read_text())
    assert list(surface.breaks(released, surface.of(release / "files"))) == []


@pytest.mark.parametrize(
    ("changed", "told"),
    [
        ({"order": ["a", "b", "c"], "has": ["a", "b", "c"], "needs": []}, None),
        (None, "f() has gone"),
        ({"has": ["a"]}, "f() has lost b"),
        ({"needs": ["a", "b"]}, "f() now needs b"),
        ({"order": ["b", "a"]}, "f() took ['a', 'b'] by position, and takes ['b', 'a']"),
        ({"order": ["a"]}, "f() took ['a', 'b'] by position, and takes ['a']"),
    ],
)
def test_an_addition_is_no_break_and_a_loss_is(changed, told):
    entry = {"order": ["a", "b"], "has": ["a", "b"], "needs": ["a"]}
    now = {"g()": entry} | ({"f()": entry | changed} if changed else {})
    assert list(surface.breaks({"f()": entry}, now)) == ([told] if told else [])
