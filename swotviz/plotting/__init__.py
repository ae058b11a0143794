"""Plots that are repainted in place, and what they need. Nothing here knows of a session.

Start with `plot`, which has the `Plot` that every panel and page draws on. `maps` and `mercator` put a plot on the
ground, `raster` turns pixels into an image, `viewport` follows the zoom, and `style` has the colours.
"""
