"""Routes for stations, their readings and their results."""
