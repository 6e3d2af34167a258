"""Readings, their roll-ups and packs, and the messages that were refused."""
