"""Widgets and small displays that several pages use."""
