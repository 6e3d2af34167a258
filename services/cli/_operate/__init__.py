"""The commands that run the service or feed its store."""
