"""Arithmetic that knows nothing of SWOT: statistics by group, line fits, polygons and the ellipsoid."""
