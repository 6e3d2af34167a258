"""What looking ahead starts from, the rain that is forecast, and the outlooks that were made."""
