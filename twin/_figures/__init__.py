"""Stage 4: turn a day's runs and flows into the figures that users see.

- `run_rows`: a row for each run.
- `pump_day` and `station_day`: each pump's and the station's day, beside the design values.
- `energy` and `operating_point`: electricity used, head, and the main's roughness.
- `spill` and `backflow`: water lost over the weir, and water that returns through a check valve.
- `sewage_age`, `outlet` and `sulfide_fit`: time in the force main, and the sulfide that forms in it.
- `status`: the station at its last reading.

A figure that cannot be known is None, with a sentence from `reasons` that says why. The `add_*` functions fill in
the row that they are given. The thresholds are judgements, not taken from a standard; each says what it trades off.
"""
