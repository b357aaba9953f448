"""Forecasting models: local ones see one series, and global ones see them all."""
