"""The JSON that a checkpoint's memory is stored as, and how an older format is brought up to date.

It is an object with the number of its format first, and then a key for each field of `Memory`. The JSON of release
0.1.0 has no number, and is format 1. tests/release/README.md shows how to raise the format.
"""

import json
from collections.abc import Callable
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar, cast

from twin._engine import format_2
from twin._results.rows import Finding, SulfideFit, SulfideSample

if TYPE_CHECKING:
    from pydantic import TypeAdapter
    from pydantic_core import SchemaValidator

_Remembered = TypeVar("_Remembered")

# The first step turns the parsed JSON of format 1 into format 2, in place, and so on. A step never changes once it is
# released, so it spells out its values and takes none from the dataclasses.
UPGRADES: list[Callable[[dict[str, Any]], object]] = [format_2.upgrade]

# Result rows are public, and gain fields with defaults without a new format. These are the ones that they always have.
ROW_FIELDS: dict[type, str] = {
    Finding: "kind pump severity raised_at cleared_at message observed expected unit evidence",
    SulfideFit: "signal factor factor_low factor_high sampled_days last_sampled scatter_pct samples",
    SulfideSample: "time signal measured modelled fitted",
}

_MOST_PROBLEMS_TOLD = 3
_PROBLEMS = {"missing": "is missing", "unexpected_keyword_argument": "is not known"}


class CheckpointError(ValueError):
    """A checkpoint is damaged, or a newer release wrote it."""


def current_format() -> int:
    return len(UPGRADES) + 1


def required_fields(kind: type) -> list[str]:
    """Those of a remembered dataclass that a checkpoint must hold, whether or not they have a default."""
    return ROW_FIELDS[kind].split() if kind in ROW_FIELDS else [field.name for field in fields(kind)]


def write(memory: object) -> str:
    kind: type = type(memory)
    return _opening() + _adapter(kind).dump_json(memory)[1:].decode()


def read(kind: type[_Remembered], text: str) -> _Remembered:
    """Raises CheckpointError unless the text has every field and no other, so that nothing is forgotten unnoticed."""
    from pydantic import ValidationError

    opening = _opening()
    body = "{" + text[len(opening) :] if text.startswith(opening) else json.dumps(upgraded(text))
    try:
        memory: _Remembered = _strict_validator(cast(type, kind)).validate_json(body)
    except ValidationError as error:
        problems = [
            f"{'.'.join(map(str, each['loc'])) or 'it'} {_PROBLEMS.get(each['type'], 'is wrong: ' + each['msg'])}"
            for each in error.errors()[:_MOST_PROBLEMS_TOLD]
        ]
        raise CheckpointError(f"the checkpoint is damaged: {'; '.join(problems)}") from None
    return memory


def upgraded(text: str) -> dict[str, Any]:
    """The parsed JSON in the current format, without its number."""
    try:
        document = json.loads(text)
    except ValueError as error:
        raise CheckpointError(f"the checkpoint is damaged: it is not JSON ({error})") from None
    number = document.pop("format", 1) if isinstance(document, dict) else None
    if type(number) is not int or number < 1:
        raise CheckpointError("the checkpoint is damaged: it has no valid format number")
    if number > current_format():
        raise CheckpointError(
            f"the checkpoint is in format {number}, of a newer release, and this one reads up to {current_format()}"
        )
    try:
        for step in UPGRADES[number - 1 :]:
            step(document)
    except (LookupError, TypeError, AttributeError) as error:
        raise CheckpointError(f"the checkpoint is damaged: it does not fit format {number} ({error!r})") from error
    return dict(document)


def _opening() -> str:
    return f'{{"format":{current_format()},'


@cache
def _adapter(kind: type) -> "TypeAdapter[Any]":
    from pydantic import TypeAdapter

    return TypeAdapter(kind)


@cache
def _strict_validator(kind: type) -> "SchemaValidator":
    from pydantic_core import SchemaValidator

    return SchemaValidator(_strict(_adapter(kind).core_schema))


def _strict(schema: Any) -> Any:
    """A copy of a pydantic core schema in which dataclasses refuse unknown keys, and defaults fill no gap."""
    if isinstance(schema, list):
        return [_strict(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _strict(each) for key, each in schema.items()}
    if schema.get("type") == "dataclass":
        required = required_fields(schema["cls"])
        schema["schema"]["extra_behavior"] = "forbid"
        for field in schema["schema"]["fields"]:
            if field["name"] in required and field["schema"]["type"] == "default":
                field["schema"] = field["schema"]["schema"]
    return schema
