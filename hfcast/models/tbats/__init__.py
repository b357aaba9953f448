"""Exponential smoothing with trigonometric seasons and ARMA errors."""
