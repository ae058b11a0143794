"""Slopes from ICESat-2."""

from swot_pipeline.icesat2 import beside_swot, simulate_points
from swot_pipeline.icesat2.settings import SlopeSettings
from swot_pipeline.icesat2.slopes import Slopes, estimate_slopes
from swot_pipeline.icesat2.validation import (
    PAIR_NAMES,
    STATION_NAMES,
    correct_station,
    read_gauge_pairs,
    read_station_records,
    validate_slopes,
)
from swot_pipeline.io.insitu.atl13 import SPELLINGS, Points, read_points
