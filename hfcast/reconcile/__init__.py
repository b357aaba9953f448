"""Makes forecasts add up, and gives them intervals."""
