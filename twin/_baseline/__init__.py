"""Stage 5: each pump's flow over the months: what is usual, its baseline, and its trend."""
