"""Alarms, their journal and their notifications."""
