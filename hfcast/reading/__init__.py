"""Turns files into a panel of series."""
