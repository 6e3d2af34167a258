"""What the twin gives back: runs, days, findings and the status."""
