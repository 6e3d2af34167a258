"""Stage 4: the rows for runs and days, with sewage age and sulfide."""
