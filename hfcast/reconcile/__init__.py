"""Makes forecasts add up."""
