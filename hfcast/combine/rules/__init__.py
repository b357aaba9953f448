"""The arithmetic of each way to combine forecasts, on plain arrays."""
