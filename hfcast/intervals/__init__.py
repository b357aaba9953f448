"""The spread of reconciled forecasts, and how their errors move together."""
