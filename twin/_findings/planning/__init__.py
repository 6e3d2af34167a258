"""Rules on a whole day's figures, for the planner."""
