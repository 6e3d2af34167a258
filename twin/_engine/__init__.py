"""The stages in order, day after day, and what is carried from one day to the next."""
