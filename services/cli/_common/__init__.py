"""What the commands share: options, progress, reading exports and saving files."""
