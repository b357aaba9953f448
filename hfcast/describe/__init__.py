"""Describes and tests the data itself, for `hfcast explore`."""
