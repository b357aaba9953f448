"""The spread of reconciled forecasts: in closed form, by draws, or from earlier errors."""
