"""The fields that format 2 adds for the rules on the controller's contacts, by their paths."""

ADDED: dict[str, object] = {
    "watch.contacts": {},
    "watch.high_float": {"up": None, "polled": False, "disagreement": None},
    "watch.phases": {},
}
