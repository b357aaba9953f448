"""Lays records onto a regular time grid, as a panel."""
