"""Stage 1: take one day of readings, learn how the station reports, and clean the level.

- `window` holds the day's readings with a margin on each side, and finds the gaps between them.
- `reporting` measures the poll interval, the level's noise, and what each motor draws when off and on.
- `level` drops lost echoes and values that the well cannot have had.

Nothing here uses hydraulics. The thresholds are judgements, not taken from a standard; each says what it trades off.
"""
