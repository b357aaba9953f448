"""The neural autoregression."""
