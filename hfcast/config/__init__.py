"""Reads and checks the YAML config."""
