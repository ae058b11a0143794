"""Saving a score or a sweep as a folder of tables, with a figure."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from swot_pipeline.evaluate.scores import METRICS
from swot_pipeline.evaluate.sweep import Sweep, shown_values
from swot_pipeline.io.output.folder import replacing, write_record
from swot_pipeline.io.output.tables import write_csv

_PANELS_ACROSS = 4
_MOST_IN_LEGEND = 12
"""A legend of more lines than this would hide the plot."""


def save_score(
    folder: Path, errors: pd.DataFrame, scores: pd.DataFrame, curves: pd.DataFrame, record: Mapping[str, Any]
) -> None:
    """Write each feature's errors, the scores, the error curves, and the `record` of how they were made."""
    with replacing(folder, "score") as new:
        write_csv(errors, new / "errors.csv")
        write_csv(scores.reset_index(), new / "scores.csv")
        write_csv(curves, new / "curves.csv")
        curves_figure(curves).savefig(new / "curves.png", dpi=120)
        write_record(new, {"product": "score", **record})


def save_sweep(folder: Path, sweep: Sweep, record: Mapping[str, Any]) -> None:
    """Write the sweep's table and figure, its best settings, and the `record` of how they were made."""
    with replacing(folder, "sweep") as new:
        write_csv(sweep.table.assign(**shown_values(sweep)), new / "sweep.csv")
        sweep_figure(sweep).savefig(new / "sweep.png", dpi=120)
        if sweep.best is not None:
            (new / "best.toml").write_text(sweep.best.to_toml(), encoding="utf-8")
        write_record(new, {"product": "sweep", "metric": sweep.metric, **record})


def curves_figure(curves: pd.DataFrame) -> Figure:
    """A panel for each metric of `scores.error_curves`."""
    panels = list(curves.groupby("metric", sort=False))
    rows = max(1, math.ceil(len(panels) / _PANELS_ACROSS))
    figure = Figure(figsize=(3.4 * _PANELS_ACROSS, 2.7 * rows), layout="constrained")
    for place, (name, curve) in enumerate(panels, 1):
        metric = METRICS[str(name)]
        error = curve["error"]
        percent = 100 * curve["share"].to_numpy()
        # A few gross errors would squeeze the rest against the axis.
        right = 1.2 * np.fmax(error.quantile(0.95), metric.requirement) or 1

        # The curve starts at the origin, and runs on level to the edge of the panel.
        x = [0, *error, max(right, error.max())]
        y = [0, *percent, percent[-1]]
        axes = figure.add_subplot(rows, _PANELS_ACROSS, place)
        axes.step(x, y, where="post")
        axes.axhline(68, color="grey", linewidth=0.8, linestyle=":")
        axes.axvline(metric.requirement, color="firebrick", linewidth=0.8, linestyle="--")
        axes.set(
            title=metric.label,
            xlabel=f"Absolute error ({metric.unit})",
            xlim=(0, right),
            ylim=(0, 102),
        )
    figure.supylabel("True features within it (%)")
    figure.suptitle("Dotted: 68 %. Dashed: the requirement. A curve ends at the share found.", fontsize="medium")
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    """The score and the share found against the key with most values, with a line for each mix of the others."""
    metric = METRICS[sweep.metric]
    shown = shown_values(sweep)
    x_key = str(shown.nunique().idxmax())
    other_keys = [key for key in sweep.keys if key != x_key]
    labels = []
    for _, row in shown.iterrows():
        labels.append(", ".join(f"{key} = {row[key]}" for key in other_keys))
    # An infinite score is drawn as a gap in its line.
    table = sweep.table.replace({"p68_all": {np.inf: np.nan}})
    table = table.assign(x=shown[x_key], label=labels)

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    error_axes, found_axes = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    for label, line in table.groupby("label", sort=False):
        drawn = error_axes.plot(line["x"], line["p68_all"], marker="o", label=label)
        colour = drawn[0].get_color()
        error_axes.plot(line["x"], line["p68"], linestyle=":", marker=".", color=colour)
        found_axes.plot(line["x"], 100 * line["detection"], marker="o", color=colour)
    error_axes.set(
        title=f"{metric.label}. Solid: missed features count as errors. Dotted: found ones only",
        ylabel=f"68th percentile of absolute error ({metric.unit})",
    )
    found_axes.set(xlabel=x_key, ylabel="Found (%)", ylim=(0, 105))
    if other_keys and len(set(labels)) <= _MOST_IN_LEGEND:
        error_axes.legend(fontsize="small")
    return figure
