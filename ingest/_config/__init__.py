"""What every TOML file of settings shares: its syntax, and the checks on its keys."""
