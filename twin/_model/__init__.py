"""What the twin is given: a station, its limits, its readings and the work done on it."""
