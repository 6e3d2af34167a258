"""What every stage uses: the report on a file, and the words and names in its headings."""
