"""Routes for logging in, and for tokens."""
