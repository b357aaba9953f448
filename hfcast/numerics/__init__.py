"""Numerical building blocks that more than one stage or model uses."""
