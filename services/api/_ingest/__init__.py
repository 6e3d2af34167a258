"""Routes for readings that come in, and those that were refused."""
