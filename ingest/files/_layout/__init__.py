"""Stages 2 and 3: the header, what each column is for, and the table of cells."""
