"""The curves of error against gauges, as a figure for a file."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure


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
