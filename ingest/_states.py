"""Words that say what a contact means, whichever way it is wired: one list for files and messages."""

from twin import SignalSource
from twin.signals import Signal

_ON = "on,true,yes,run,running,start,started,active,ein,an,wahr,vrai,marche,aan,verdadero"
_OFF = "off,false,no,stop,stopped,not running,inactive,idle,aus,falsch,faux,arrêt,uit,falso"
ON_OFF_WORDS = dict.fromkeys(_ON.split(","), 1.0) | dict.fromkeys(_OFF.split(","), 0.0)
_OF_AN_ALARM = dict.fromkeys(("alarm", "fault", "fail", "failed", "trip", "tripped", "leak"), 1.0)
_OF_AN_ALARM |= dict.fromkeys(("normal", "ok", "healthy", "clear", "cleared"), 0.0)
_OF_A_SELECTOR = {"auto": 1.0, "automatic": 1.0, "hand": 0.0, "manual": 0.0}
ANY_CONTACT_WORDS = _OF_AN_ALARM | _OF_A_SELECTOR


def is_state_word(cell: str) -> bool:
    """Whether a cell gives a state, as ON, Stopped, Tripped and 1 do."""
    return cell.strip().lower() in (*ON_OFF_WORDS, *ANY_CONTACT_WORDS, "0", "1")


def contact_words(row: Signal, source: SignalSource) -> dict[str, float]:
    """Each word in lower case, as the raw value that `source` turns into its meaning."""
    words = {} if row.alarm_state is None else _OF_AN_ALARM if row.alarm_state else _OF_A_SELECTOR
    return {word: (state - source.offset) / source.scale + 0.0 for word, state in words.items()}
