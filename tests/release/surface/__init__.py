"""All that a program can lean on. Each entry is named after one thing, such as a function, a command or a route.

`has` lists what it offers, `order` what it takes by position, and `needs` what a caller must give it.
"""

import tempfile
from pathlib import Path

from services.store import Store
from tests.release.surface import commands, messages, names, routes


def of(files):
    """`files` is a release's folder of example files."""
    with tempfile.TemporaryDirectory() as scratch, Store(f"sqlite:///{scratch}/wetwell.db") as store:
        entries = [
            *names.entries(store),
            *commands.entries(files, Path(scratch)),
            *routes.entries(store),
            *messages.entries(files, store),
        ]
    return {
        name: {key: list(items) if key == "order" else sorted(set(items)) for key, items in entry.items() if items}
        for name, entry in entries
    }


def breaks(then, now):
    """Each way in which a program written against `then` could fail on `now`."""
    for name, old in then.items():
        if (new := now.get(name)) is None:
            yield f"{name} has gone"
            continue
        for item in sorted({*old.get("has", ())} - {*new.get("has", ())}):
            yield f"{name} has lost {item}"
        for item in sorted({*new.get("needs", ())} - {*old.get("needs", ())}):
            yield f"{name} now needs {item}"
        order = old.get("order", [])
        if new.get("order", [])[: len(order)] != order:
            yield f"{name} took {order} by position, and takes {new.get('order', [])}"
