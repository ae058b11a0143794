"""Arithmetic that rivers and lakes share: statistics by group, line fits, polygons and the ellipsoid."""
