"""A comparison's summary as text, for the terminal and the page."""

import pandas as pd

from swot_pipeline.compare.fields import ProductComparison
from swot_pipeline.compare.levels import GaugeComparison
from swot_pipeline.evaluate.text import NONE

_HEADINGS = {"kind": "Errors (m)", "count": "Pairs", "p68": "68th", "only_a": "Only in A", "only_b": "Only in B"}
_WITH_INTERVALS = ("median", "p68")
INTERVALS = (
    "In brackets: 95 % intervals, with ? where the matches are too few to tell. They take the errors as independent, "
    "and are too narrow if those of one site or pass go together."
)


def summary_text(comparison: ProductComparison | GaugeComparison) -> pd.DataFrame:
    summary = comparison.summary
    cells = summary.map(lambda value: f"{value:.4g}" if isinstance(value, float) else str(value))
    if isinstance(comparison, GaugeComparison):
        # Millimetres at any size: a stage gauge's bias is hundreds of metres, and its interval a few centimetres.
        metres = summary.select_dtypes(float).map(lambda value: "?" if pd.isna(value) else f"{value:z.3f}")
        cells = cells[["kind", "count", "sites"]].join(metres[[*_WITH_INTERVALS, "largest"]])
        for name in _WITH_INTERVALS:
            cells[name] += " (" + metres[f"{name}_low"] + " to " + metres[f"{name}_high"] + ")"
    cells = cells.mask(summary[cells.columns].isna(), NONE)
    return cells.rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
