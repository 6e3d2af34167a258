"""Stage 1: a file, archive or workbook to blocks of text."""
