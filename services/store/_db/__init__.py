"""The back ends, and the tables that they hold."""
