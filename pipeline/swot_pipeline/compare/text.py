"""A comparison's summary as text, for the terminal and the page."""

import pandas as pd

from swot_pipeline.compare.fields import ProductComparison
from swot_pipeline.compare.levels import GaugeComparison
from swot_pipeline.evaluate.text import NONE

_HEADINGS = {"kind": "Errors (m)", "count": "Pairs", "p68": "68th", "only_a": "Only in A", "only_b": "Only in B"}


def summary_text(comparison: ProductComparison | GaugeComparison) -> pd.DataFrame:
    cells = comparison.summary.map(lambda value: f"{value:.4g}" if isinstance(value, float) else str(value))
    cells = cells.mask(comparison.summary.isna(), NONE)
    return cells.rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
