"""Stage 2: find when each pump ran.

Each pump's runs come from the best signal that it has:

1. `switching`: a run contact, or a current, power, speed or flow above a threshold.
2. `counts` and `placement`: its start counter and hour meter, where the polls are too slow to see it switch.
3. `hour_meters`: the advances of its hour meter.
4. `total_current` and `level_falls`: the station's one current, or the falls in the level, shared out among the pumps
   by their hour meters if they have any.

A switch happens between two readings, so every start and stop has an earliest, a likeliest and a latest time
(`spans`). `timeline` then cuts the window into segments in each of which the same pumps run. Nothing is claimed
about a gap in the readings. The thresholds are judgements, not taken from a standard; each says what it trades off.
"""
