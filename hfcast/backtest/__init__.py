"""Tests methods on held-out windows, and chooses among them."""
