"""Fans fits out over processes or a cluster, and caches them."""
