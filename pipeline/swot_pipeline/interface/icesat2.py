"""Slopes from ICESat-2."""

from swot_pipeline.icesat2 import beside_swot, simulate_points
from swot_pipeline.icesat2.slopes import Slopes, estimate_slopes
from swot_pipeline.io.insitu.atl13 import Points, read_points
from swot_pipeline.workflows.icesat2_slopes import slopes_from_files
