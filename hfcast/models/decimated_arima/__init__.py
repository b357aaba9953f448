"""Decimated ARIMA."""
