"""The broker keeps messages for a worker that is away, and no other worker gets them."""

import datetime as dt
import shlex

from services.store import Store

_AWAY_AFTER = dt.timedelta(seconds=30)  # longer than a restart takes


def absent_workers(store: Store, now: dt.datetime) -> dict[str, str]:
    """Each ingest worker that holds a session and is away, with the problem and its cure in words."""
    return {
        worker: (
            f"ingest worker {worker!r} has been away from the broker since {seen_at:%Y-%m-%d %H:%M:%S} UTC, and "
            "readings may be waiting there for it: bring it back or, if it is gone for good, run "
            f"`wetwell serve --worker-id {shlex.quote(worker)} --retire` with its --stations, --db and --broker"
        )
        for worker, seen_at in store.ingest_sessions.last_seen().items()
        if now - seen_at > _AWAY_AFTER
    }
