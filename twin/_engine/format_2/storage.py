"""The fields that format 2 adds for the well's storage and the drawdown, by their paths."""

ADDED: dict[str, object] = {}
