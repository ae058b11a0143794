"""Compare results with the mission's products, another run, gauges or a surveyed profile.

`compare_products` sets two products side by side, field by field. `compare_gauges` sets SWOT's heights against water
levels measured on the ground, which `read_gauges` reads. The names in `__all__` are the public interface.
"""

from swot_pipeline.compare.gauges import compare_gauges
from swot_pipeline.compare.products import compare_products
from swot_pipeline.io.insitu.gauges import read_gauges

__all__ = ["compare_gauges", "compare_products", "read_gauges"]
