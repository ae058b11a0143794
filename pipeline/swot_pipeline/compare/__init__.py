"""Our results against official products, another run, gauges or a surveyed profile."""

from swot_pipeline.compare.fields import ProductComparison, compare_products
from swot_pipeline.compare.levels import GaugeComparison, compare_gauges
from swot_pipeline.io.gauges import read_gauges

__all__ = ["GaugeComparison", "ProductComparison", "compare_gauges", "compare_products", "read_gauges"]
