"""Builds the tree or crossed structure over the panel's leaves."""
