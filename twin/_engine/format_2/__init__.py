"""The step from checkpoint format 1 to format 2."""

from typing import Any

from twin._engine.format_2 import flows, rules, storage


def upgrade(memory: dict[str, Any]) -> None:
    for part in (flows, storage, rules):
        for path, value in part.ADDED.items():
            _add(memory, path.split("."), value)


def _add(parent: Any, path: list[str], value: object) -> None:
    """A `*` in the path stands for each value of an object."""
    key, *rest = path
    if not rest:
        parent[key] = value
        return
    for child in parent.values() if key == "*" else [parent[key]]:
        _add(child, rest, value)
