"""Words that say what a contact means, whichever way it is wired: one list for files and messages."""

from twin import SignalSource
from twin.signals import Signal

_OF_AN_ALARM = dict.fromkeys(("alarm", "fault", "fail", "failed", "trip", "tripped", "leak"), 1.0)
_OF_AN_ALARM |= dict.fromkeys(("normal", "ok", "healthy", "clear", "cleared"), 0.0)
_OF_A_SELECTOR = {"auto": 1.0, "automatic": 1.0, "hand": 0.0, "manual": 0.0}
ANY_CONTACT_WORDS = _OF_AN_ALARM | _OF_A_SELECTOR


def contact_words(row: Signal, source: SignalSource) -> dict[str, float]:
    """Each word in lower case, as the raw value that `source` turns into its meaning."""
    words = {} if row.alarm_state is None else _OF_AN_ALARM if row.alarm_state else _OF_A_SELECTOR
    return {word: (state - source.offset) / source.scale + 0.0 for word, state in words.items()}
