"""The twin's results on the fixed records. `python -m tests.release.digest` renews them, for a raised version only."""

import datetime as dt
import re
import sys
from contextlib import suppress
from decimal import Decimal

import twin
from tests.release.stored import HERE, RECORD_NAMES, differences, plain, read_packed, record, write_packed

DIGEST = HERE / "digest.json.xz"
# Results are rounded, so another processor's last bits can tip a figure over to its neighbour. Few lie so close.
MOST_TIPPED = 3


def results(name):
    return plain(twin.analyze(*record(name)))


def changes(then, now):
    """The differences between two sets of results, unless rounding explains them all."""
    found = list(differences(then, now))
    if len(found) > MOST_TIPPED:
        return found
    steps = {}
    for path, value in _figures(then):
        steps[path] = min(steps.get(path, 1.0), 10.0 ** Decimal(str(value)).as_tuple().exponent)
    # Times, which have no step of their own here, are rounded to the second.
    return [each for each in found if not _is_near(*each[1:], step=steps.get(re.sub(r"\[\d+]", "", each[0]), 1.0))]


def _figures(value, path=""):
    if isinstance(value, float):
        yield path, value
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from _figures(each, f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from _figures(each, path)


def _is_near(then, now, step):
    if isinstance(then, float) and isinstance(now, float):
        return abs(now - then) < 1.5 * step
    with suppress(TypeError, ValueError):
        return abs(dt.datetime.fromisoformat(now) - dt.datetime.fromisoformat(then)).total_seconds() <= step
    return False


def renew(path=DIGEST):
    if path.exists() and (pinned := read_packed(path)["twin_version"]) >= twin.TWIN_VERSION:
        sys.exit(f"The digest is of version {pinned}. Raise TWIN_VERSION first, so that stored results are recomputed.")
    write_packed(path, {"twin_version": twin.TWIN_VERSION, "results": {name: results(name) for name in RECORD_NAMES}})


if __name__ == "__main__":
    renew()
