"""The files that these tests keep, and how to hold today's values against them."""

import json
import lzma
import math
from functools import cache
from pathlib import Path

import numpy as np
from pydantic_core import to_jsonable_python

from ingest import load_station
from twin import Readings

HERE = Path(__file__).parent
RECORDS = HERE / "records"
RECORD_NAMES = sorted(path.stem for path in RECORDS.glob("*.toml"))
RELEASES = sorted(path.parent for path in HERE.glob("*/files"))
_LOST = object()


def read_packed(path):
    return json.loads(lzma.decompress(path.read_bytes()))


def write_packed(path, value):
    path.write_bytes(lzma.compress(json.dumps(value, separators=(",", ":")).encode(), preset=9 | lzma.PRESET_EXTREME))


def plain(value):
    """Dataclasses, dates and the like, as JSON would give them back."""
    return to_jsonable_python(value, bytes_mode="base64")


@cache
def record(name):
    """A station and its readings. Each signal is kept as the steps of its times, in ms, and of its thousandths."""
    signals = read_packed(RECORDS / f"{name}.json.xz")
    readings = Readings({signal: tuple(np.cumsum(steps, axis=1) / 1000) for signal, steps in signals.items()})
    return load_station(RECORDS / f"{name}.toml"), readings


def write_record(name, readings):
    steps = {
        signal: np.diff(np.rint(1000 * np.array(each)).astype(int), prepend=0) for signal, each in readings.items()
    }
    write_packed(RECORDS / f"{name}.json.xz", {signal: each.tolist() for signal, each in steps.items()})


def differences(then, now, path=""):
    """Each (path, then, now) where a value has changed or gone. A key that was added since is no difference."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            yield from differences(value, now.get(key, _LOST), f"{path}.{key}")
    elif isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            yield path, f"{len(then)} items", f"{len(now)} items"
        for place, pair in enumerate(zip(then, now, strict=False)):
            yield from differences(*pair, f"{path}[{place}]")
    elif isinstance(then, float) and isinstance(now, float):
        if not math.isclose(then, now):  # to nine digits: a sum depends on its order, and on the processor
            yield path, then, now
    elif then != now:
        yield path, then, "nothing" if now is _LOST else now


def fields_of(value, path=""):
    """The path of every key in some JSON. Which figures are unknown, and what is in evidence, depend on the data."""
    if isinstance(value, list):
        return {field for each in value for field in fields_of(each, path)}
    if not isinstance(value, dict) or path.endswith(("unknown.", "evidence.")):
        return set()
    return {field for key, each in value.items() for field in (path + key, *fields_of(each, f"{path}{key}."))}
