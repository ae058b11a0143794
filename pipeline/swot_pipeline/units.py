"""The units, other than SI, that settings, products and pages use."""

KM2 = 1e6
"""In m²."""
KM3 = 1e9
"""In m³."""
CM_PER_KM = 1e5
"""In a slope of 1 m/m."""
