"""Reads numbers and times from the cells of a table."""
