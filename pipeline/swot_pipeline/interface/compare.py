"""Comparisons with products and gauges."""

from swot_pipeline.compare.gauges import GAUGE_ERROR_LABELS, WITHIN_MINUTES, GaugeComparison
from swot_pipeline.compare.overlay import Overlay, compare_overlay, read_gauge_overlay, read_product_overlay
from swot_pipeline.compare.products import ProductComparison, pass_of
from swot_pipeline.compare.report import INTERVALS_NOTE, summary_text
from swot_pipeline.workflows.comparing import compare_files
