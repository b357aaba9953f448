"""Forecasting models, each fitted to one series at a time."""
