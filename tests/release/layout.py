"""The keys and types of a checkpoint. `python -m tests.release.layout` pins those of a new format."""

import dataclasses
import json
import sys
import types
import typing

from tests.release.stored import HERE
from twin._engine.checkpoint import Memory
from twin._engine.checkpoint_format import current_format, required_fields

LAYOUTS = HERE / "layouts"
_SAMPLES = {"float": 1.5, "int": 2, "bool": True, "str": "p1", "date": "2026-03-01", "datetime": "2026-03-01T12:00:00Z"}


def layout_of(kind=Memory):
    """No class is named, so any may be renamed or moved. A named tuple is stored as a list, so its order counts."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return {name: layout_of(hints[name]) for name in required_fields(kind)}
    if origin is typing.Literal:
        return {"one of": sorted(parts)}
    if origin in (typing.Union, types.UnionType):
        return {"any of": sorted(map(layout_of, parts), key=lambda each: each == "NoneType")}
    if origin is dict:
        return {"dict of": [*map(layout_of, parts)]}
    if origin is list or Ellipsis in parts:
        return {"list of": layout_of(parts[0])}
    if origin is tuple:
        return {"tuple of": [*map(layout_of, parts)]}
    if hasattr(kind, "_fields"):
        hints = typing.get_type_hints(kind)
        return {"tuple of": [*map(layout_of, hints.values())], "its names": " ".join(hints)}
    assert kind.__name__ in (*_SAMPLES, "NoneType"), f"{__name__} cannot yet describe a {kind}"
    return kind.__name__


def sample_of(layout):
    """The JSON of a memory in which nothing is empty or null."""
    match layout:
        case str():
            return _SAMPLES[layout]
        case {"one of": [first, *_]}:
            return first
        case {"any of": [first, *_]}:
            return sample_of(first)
        case {"dict of": [key, value]}:
            return {str(sample_of(key)): sample_of(value)}
        case {"list of": item}:
            return [sample_of(item)]
        case {"tuple of": items}:
            return [*map(sample_of, items)]
    return {name: sample_of(each) for name, each in layout.items()}


def pinned(number):
    path = LAYOUTS / f"{number}.json"
    assert path.exists(), f"format {number} is not pinned yet: run `python -m tests.release.layout`"
    return json.loads(path.read_text())


if __name__ == "__main__":
    target = LAYOUTS / f"{current_format()}.json"
    if target.exists():
        sys.exit(f"Format {current_format()} is pinned already. Add a step to UPGRADES in checkpoint_format.py first.")
    target.write_text(json.dumps(layout_of(), indent=1) + "\n")
