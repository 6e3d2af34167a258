"""Copies a whole store: into a backup, out of one, or into another database."""
