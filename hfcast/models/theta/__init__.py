"""The theta method."""
