"""The fields that format 2 adds for the flow methods and their rules, by their paths."""

ADDED: dict[str, object] = {"flows.cycles": {"run_s": None}}
