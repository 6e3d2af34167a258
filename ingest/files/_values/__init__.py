"""Stages 5 and 6: cells to numbers, and columns to signals in their standard units."""
