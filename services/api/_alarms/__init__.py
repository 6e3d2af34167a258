"""Routes for alarms."""
