"""The twin's queue of stations, and the deletion of old readings."""
