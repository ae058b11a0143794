"""A comparison's summary as text, for the terminal and the page.

The curves of error against gauges, as a figure for a file.
"""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from swot_pipeline.compare.gauges import GaugeComparison
from swot_pipeline.compare.products import ProductComparison
from swot_pipeline.evaluate.scores import NONE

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


def save_curves(curves: pd.DataFrame, path: Path) -> None:
    figure = Figure((6, 4), layout="constrained")
    axes = figure.add_subplot()
    for kind, curve in curves.groupby("kind", sort=False):
        axes.step([0, *curve["error"]], [0, *100 * curve["share"]], where="post", label=kind)
    axes.axhline(68, color="grey", linewidth=0.8, linestyle=":")
    # A few gross errors would squeeze the rest against the axis.
    right = 1.2 * curves["error"].quantile(0.9) or 1
    axes.set(xlabel="Absolute error (m)", ylabel="Matches within it (%)", xlim=(0, right), ylim=(0, 102))
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=150)
