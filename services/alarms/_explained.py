"""A station whose messages arrive but give no readings is not silent, though the twin sees only silence."""

from collections.abc import Iterable
from dataclasses import replace

from services.alarms._triage import SILENCE, WatchKind
from services.store import Alarm
from twin import Finding
from twin.kinds import in_words

EXPLAIN_SILENCE = (WatchKind.WRONG_CLOCK, WatchKind.MESSAGES_REFUSED, WatchKind.TOO_MANY_MESSAGES)


def explaining_silence(alarms: Iterable[Alarm]) -> Alarm | None:
    """Of one station's alarms, the standing one that says why it has no new readings."""
    standing = {alarm.finding.kind: alarm for alarm in alarms if alarm.active}
    return next((standing[kind] for kind in EXPLAIN_SILENCE if kind in standing), None)


def with_true_cause(finding: Finding, cause: Alarm | None) -> Finding:
    """A standing silence names `cause` in place of the twin's guess. Any other finding is left as it is."""
    if cause is None or finding.kind != SILENCE or finding.cleared_at is not None:
        return finding
    message = (
        "Messages arrive, but give no new reading: the station's state is unknown, not healthy. "
        f"See alarm {cause.id}, {in_words(cause.finding.kind)}."
    )
    return replace(finding, message=message, template=None, quantities={})
