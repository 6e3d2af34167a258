"""The [[inputs]] tables: where a station's messages arrive, if not on our own topics, and how they are laid out."""

import re
from typing import Any, Literal

from ingest._config.keys import BadValueError, Keys, at, flag, read_table, text
from twin import Input

_LAYOUT = ("records", "time", "name", "value", "quality")
_KINDS = {"topic": (*_LAYOUT, "match"), "sparkplug": ("rebirth",), "things_stack": _LAYOUT, "chirpstack": _LAYOUT}
_MAX_TOPIC_LENGTH = 500


def read_inputs(tables: object, station_id: str) -> tuple[Input, ...]:
    if not isinstance(tables, list):
        raise BadValueError('needs [[inputs]] in double brackets, with a line such as topic = "plant/mill/data"')
    inputs: list[Input] = []
    for count, table in enumerate(tables, 1):
        with at(f"[{count}]"):
            inputs.append(_input(table, station_id))
    return tuple(inputs)


def _input(table: object, station_id: str) -> Input:
    fields = read_table(table, INPUT_KEYS)
    kinds: list[Any] = [kind for kind in _KINDS if kind in fields]
    if len(kinds) != 1:
        raise BadValueError(f"needs exactly one of {', '.join(_KINDS)}. Give each its own [[inputs]] table")
    (kind,) = kinds
    address = fields.pop(kind).replace("{station}", station_id)
    for key in fields:
        if key not in _KINDS[kind]:
            raise BadValueError(f"does not go with {kind}. Take it out", key)
    with at(kind):
        if kind == "topic":
            _check_topic(address)
        elif kind == "sparkplug" and not re.fullmatch(r"[^/+#]+(/[^/+#]+){1,2}", address):
            raise BadValueError(f'{address!r} names no node. Write "group/node" or "group/node/device"')
    named_by_topic = kind == "topic" and "{signal}" in address
    if named_by_topic and "name" in fields:
        raise BadValueError("{signal} in the topic names the signal already. Keep one of them", "name")
    if "value" in fields and not named_by_topic and "name" not in fields:
        raise BadValueError("needs the signal's name. Add a name key, or put {signal} in the topic", "value")
    return Input(kind=kind, address=address, **fields)


def _check_topic(pattern: str) -> None:
    levels = pattern.split("/")
    if len(pattern) > _MAX_TOPIC_LENGTH:
        raise BadValueError(f"is over {_MAX_TOPIC_LENGTH} characters long. Shorten it")
    if levels[0] in ("wetwell", "spBv1.0", "+", "#", "{signal}") or pattern.startswith("$"):
        raise BadValueError(
            f"cannot begin with {levels[0]!r}. Begin with a fixed level of your own; "
            "wetwell/ needs no [[inputs]], and Sparkplug has the key sparkplug"
        )
    for level in levels:
        if level not in ("+", "#", "{signal}") and re.search(r"[+#{}]", level):
            raise BadValueError(f"{level!r} is not understood. Make +, # or {{signal}} a whole level between slashes")
    if "#" in levels[:-1] or levels.count("{signal}") > 1:
        raise BadValueError("has # before its end, or {signal} twice. Use + for a level that may be anything")


def _time(value: object) -> str | Literal[False]:
    return False if value is False else text(value)


def _match(table: object) -> tuple[tuple[str, str], ...]:
    if not isinstance(table, dict) or any(isinstance(value, dict) for value in table.values()):
        raise BadValueError('must be a table of keys and their values. Write it like { "device.id" = "RTU7" }')
    return tuple(sorted((key, text(value)) for key, value in table.items()))


INPUT_KEYS: Keys = {
    **{key: (key, text) for key in (*_KINDS, *_LAYOUT)},
    "time": ("time", _time),
    "match": ("match", _match),
    "rebirth": ("rebirth", flag),
}
