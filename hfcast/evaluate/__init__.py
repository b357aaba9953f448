"""Scores forecasts and tests the differences between methods."""
