"""Comparisons with products and gauges."""

from swot_pipeline.compare.gauges import ERRORS, WITHIN_MINUTES, GaugeComparison, compare_gauges
from swot_pipeline.compare.overlay import Overlay, gauge_overlay, product_overlay
from swot_pipeline.compare.products import PRODUCT_COLUMNS, ProductComparison, compare_products, pass_of, products_of
from swot_pipeline.compare.report import INTERVALS, save_curves, summary_text
from swot_pipeline.io.insitu.gauges import SPELLINGS, Gauges, read_gauges
