"""Linear regression on a trend, cycles, holidays, regressors and lags."""
