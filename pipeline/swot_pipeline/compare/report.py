"""Present a comparison: its summary as text for the terminal or a page, and its curves of error as a figure."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from swot_pipeline.compare.gauges import GaugeComparison
from swot_pipeline.compare.products import ProductComparison
from swot_pipeline.evaluate.scores import MISSING_TEXT

INTERVALS_NOTE = (
    "In brackets: 95 % intervals, with ? where the matches are too few to tell. They take the errors as independent, "
    "and are too narrow if those of one site or pass go together."
)

_HEADINGS = {
    "kind": "Errors (m)",
    "count": "Pairs",
    "p68": "68th",
    "only_a": "Only in A",
    "only_b": "Only in B",
}
_WITH_INTERVALS = ("median", "p68")


def summary_text(comparison: ProductComparison | GaugeComparison) -> pd.DataFrame:
    """The summary with every cell as text, under headings for people."""
    summary = comparison.summary
    cells = summary.map(_four_figures)
    if isinstance(comparison, GaugeComparison):
        # Millimetres at any size: a stage gauge's bias is hundreds of metres, and its interval a few centimetres.
        metres = summary.select_dtypes(float).map(_to_the_millimetre)
        counts = cells[["kind", "count", "sites"]]
        cells = counts.join(metres[[*_WITH_INTERVALS, "largest"]])
        for name in _WITH_INTERVALS:
            low = metres[f"{name}_low"]
            high = metres[f"{name}_high"]
            cells[name] += " (" + low + " to " + high + ")"
    is_missing = summary[cells.columns].isna()
    return cells.mask(is_missing, MISSING_TEXT).rename(columns=_heading)


def save_curves(curves: pd.DataFrame, path: Path) -> None:
    """Draw the share of a gauge comparison's matches that lie within each error."""
    figure = Figure((6, 4), layout="constrained")
    axes = figure.add_subplot()
    for kind, curve in curves.groupby("kind", sort=False):
        percent = 100 * curve["share"]
        axes.step([0, *curve["error"]], [0, *percent], where="post", label=kind)
    # A curve crosses this line at the 68th percentile of the summary.
    axes.axhline(68, color="grey", linewidth=0.8, linestyle=":")
    # A few gross errors would squeeze the rest against the axis.
    right = 1.2 * curves["error"].quantile(0.9) or 1
    axes.set(
        xlabel="Absolute error (m)",
        ylabel="Matches within it (%)",
        xlim=(0, right),
        ylim=(0, 102),
    )
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=150)


def _four_figures(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _to_the_millimetre(metres: float) -> str:
    return "?" if pd.isna(metres) else f"{metres:z.3f}"


def _heading(name: str) -> str:
    return _HEADINGS.get(name, name.capitalize())
