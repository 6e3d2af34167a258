"""Stage 3: what each pump delivered, and from that what flowed in.

The well's volume V obeys dV/dt = Qin - Qpump. While no pump runs, its slope is the inflow; when a pump starts, the
slope drops by that pump's flow. In the order in which they are used:

- `volume_trace` turns levels into volumes and fits straight lines to them.
- `switch_times` places each start and stop between two readings, where those lines cross.
- `drawdown` takes each run's flow from the slopes, and `upstream_pulses` guards that against a jumping inflow.
- Without a fast level, `cycles` takes the volume at each switch from the `switch_levels`. Those are learned from
  occasional readings by `level_by_phase` or `level_by_spread`.
- `totaliser` reads counted volumes, and `relative_flows` shares them among the pumps.
- `observation` holds all of this for one day.
- `storage` learns what the sewer holds, as a `learned_well`. `upstream_runs` takes other stations' pulses off.
- `methods` has the ways of finding a pump's flow, behind one interface. `estimate` chooses one for each pump.
- `per_run` and `per_day` are what a method gives: each run's flow, and the day's mean with its interval.
- `day_by_drawdown` makes that mean follow runs that really differ, and widens the interval for shared errors.
- `pump_model` and `speed_and_parallel` say how flow changes with level, speed and the number of pumps running.
- `volumes` adds the flows up, and closes the balance for the inflow.
"""
