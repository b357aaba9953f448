"""Turns a table of any layout into records."""
