"""What the twin made of the readings."""
