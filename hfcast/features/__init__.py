"""The calendar, holidays and regressors, as columns for any model."""
