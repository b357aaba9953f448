"""Lays mishaps on real series, and counts the runs that go wrong in silence."""
