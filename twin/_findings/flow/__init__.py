"""Rules on the pumps' flows, run by run."""
