"""Rules on the level, the gas and the link."""
