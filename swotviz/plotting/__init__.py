"""Plots that are repainted in place, and what they need: colours, a projection and rasters."""
