"""What the running processes share: leases, broker sessions and tokens."""
