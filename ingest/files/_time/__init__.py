"""Stage 4: the text of times to UTC."""
