"""Fills and screens the series as they were known at an origin, and cuts training sets."""
