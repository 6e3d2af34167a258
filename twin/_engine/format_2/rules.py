"""The fields that format 2 adds for the rules on the controller's contacts, by their paths."""

ADDED: dict[str, object] = {}
