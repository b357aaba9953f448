"""Writes and reads results folders."""
