"""Fills and cleans the data as it was known at an origin."""
