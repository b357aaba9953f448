"""Turns a table or a query of a database into a table of typed cells."""
