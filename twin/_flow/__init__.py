"""Stage 3: what each pump delivered, and from that what flowed in."""
