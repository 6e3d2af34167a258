"""Rules on how the motors start and run."""
