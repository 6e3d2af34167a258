"""Stage 1: one day of readings, cleaned, and how the station usually reports."""
