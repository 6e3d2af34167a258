"""Which signal a column or tag feeds."""
