"""Stage 2: when each pump ran."""
