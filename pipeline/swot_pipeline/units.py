"""Factors for the units, other than SI, that settings, products and pages use. Inside the pipeline all is SI."""

KM2 = 1e6
"""Square metres in a square kilometre."""
KM3 = 1e9
"""Cubic metres in a cubic kilometre."""
CM_PER_KM = 1e5
"""A slope of 1 m/m is this many cm/km, the unit in which river slopes are quoted."""
