"""Rules on what the controller itself reports: its alarm contacts, and the current in each phase."""
