"""Readings with a wrong time: telling a wrong clock from backfill, keeping them aside, and re-timing them."""
