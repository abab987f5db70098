"""A history as a table, CSV, JSON or a plot."""
