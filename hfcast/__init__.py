"""Seasonal and hierarchical forecasting experiments."""
