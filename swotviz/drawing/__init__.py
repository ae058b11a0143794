"""Plots that are repainted in place, and what they need: projection, rasters, colours."""
