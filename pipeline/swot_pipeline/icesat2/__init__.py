"""River slopes from ICESat-2, after Scherer et al. (2022), doi:10.1029/2022WR032842.

ICESat-2 is a laser altimeter with six beams. Its product ATL13 gives the height of inland water in short *segments*
along each beam. Start with `read_points` and `estimate_slopes`; the other functions take the result.

Slopes are in mm/km, and positive where the water falls downstream. The names in `__all__` are public.
"""

from swot_pipeline.icesat2.settings import SlopeSettings
from swot_pipeline.icesat2.simulated import simulate_points
from swot_pipeline.icesat2.slopes import estimate_slopes
from swot_pipeline.icesat2.validation import beside_swot, correct_station, validate_slopes
from swot_pipeline.io.insitu.atl13 import read_points

__all__ = [
    "SlopeSettings",
    "beside_swot",
    "correct_station",
    "estimate_slopes",
    "read_points",
    "simulate_points",
    "validate_slopes",
]
