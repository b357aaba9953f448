"""Combines several models' forecasts into one."""
